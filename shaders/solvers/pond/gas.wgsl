// The state of a cell. Schemes in flux form store what is conserved; the others store the gauge, as its distance
// from that of `setup`, since in single precision a weak signal would otherwise be lost.
{% from "solvers/pond/macros.wgsl" import load %}
{% include "common/moments.wgsl" %}

alias Gas = Moments;

{% if has_fluxes %}
fn gas_of(all: Amounts) -> Gas { return moments_of(all, D + setup.inner); }
fn amounts_in(cell: u32) -> Amounts { return {{ load("state", "cell", dimensions) }}; }
fn gas_in(cell: u32) -> Gas { return gas_of(amounts_in(cell)); }
{% else %}
// The density less 1, the velocity less `setup.stream`, and sqrt(T) less `setup.spread`.
struct Gauge {
    delta_rho: f32,
    drift: vec3f,
    widening: f32,
}

fn gauge_in(cell: u32) -> Gauge {
    let stored = {{ load("state", "cell", dimensions) }};
    return Gauge(stored[1].x, stored[0], stored[1].y);
}

fn gas_in(cell: u32) -> Gas {
    let gauge = gauge_in(cell);
    let spread = setup.spread + gauge.widening;
    return Gas(1.0 + gauge.delta_rho, setup.stream + gauge.drift, spread * spread);
}

fn amounts_in(cell: u32) -> Amounts {
    let gas = gas_in(cell);
    let energy = 0.5 * (dot(gas.velocity, gas.velocity) + (D + setup.inner) * gas.temperature);
    return gas.density * amounts(1.0, gas.velocity, energy);
}
{% endif %}

// The stored velocity holds half a step of gravity; this one does not.
fn true_gas_in(cell: u32) -> Gas {
    let gas = gas_in(cell);
    return Gas(gas.density, gas.velocity - 0.5 * setup.kick, gas.temperature);
}
