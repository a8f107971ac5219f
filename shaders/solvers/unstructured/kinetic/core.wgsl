// Included by every kinetic kernel. The device's units are the density and the thermal speed of a reference gas.
{% from "solvers/unstructured/gas.wgsl" import gas_from %}
{% include "solvers/unstructured/core.wgsl" %}
{% include "common/moments.wgsl" %}

{{ host_struct("KineticUnits") }}

// Density, velocity and temperature.
alias Gas = vec4f;

var<uniform> units: KineticUnits;

fn gas_of(m: Moments) -> Gas {
    return Gas(m.density, m.velocity.xy, m.temperature);
}

// Moments of particles in the plane: the conserved ones, the momentum flux as xx, yy and xy, and the energy flux.
struct Sums {
    amounts: Amounts,
    second: vec3f,
    third: vec2f,
}

fn with_particles(sums: Sums, mass: f32, c: vec2f, inner: f32) -> Sums {
    let added = particles(mass, vec3f(c, 0.0), inner);
    return Sums(sums.amounts + added, sums.second + mass * vec3f(c * c, c.x * c.y), sums.third + energy_of(added) * c);
}

// The stress as xx, yy, zz and xy, and the heat flux.
struct Transport {
    stress: vec4f,
    heat_flux: vec2f,
}

// The stress and the heat flux of a gas that moves at `u`. `sums` are its moments less those of a gas at rest under the
// pressure `resting`.
fn transport_of(sums: Sums, u: vec2f, resting: f32, freedom: f32) -> Transport {
    let momentum = momentum_of(sums.amounts).xy;
    let energy = energy_of(sums.amounts);
    let pressure = (2.0 * energy - dot(momentum, u)) / freedom;
    let viscous = pressure - sums.second.xy + momentum * u;
    let stress = vec4f(viscous, -(viscous.x + viscous.y) / (freedom - 2.0), momentum.y * u.x - sums.second.z);
    let carried = u * (0.5 * (freedom + 2.0) * resting + energy) + sums.second.xy * u + sums.second.z * u.yx;
    return Transport(stress, sums.third - carried + momentum * dot(u, u));
}

fn initial_gas(node: u32) -> Gas {
    return Gas(recorded_density(node) / units.density, recorded_velocity(node) / units.speed, recorded_temperature(node) / units.temperature);
}

fn record_gas(node: u32, gas: Gas, pressure: f32, heat_flux: vec2f) {
    record_density(node, gas.x * units.density);
    record_velocity(node, gas.yz * units.speed);
    record_temperature(node, gas.w * units.temperature);
    record_pressure(node, pressure * units.pressure);
    record_heat_flux(node, heat_flux * units.pressure * units.speed);
}

// Whether a face is of this kind.
{% for kind in ["Periodic", "Open", "NoSlip", "Wall"] %}
fn is_{{ kind|lower }}(side: u32) -> bool {
    return false{% for face in faces if face.kind == kind %} || side == {{ face.n }}u{% endfor %};
}

{% endfor %}
fn gives_gas(side: u32) -> bool {
    return false{% for face in faces if face.given %} || side == {{ face.n }}u{% endfor %};
}

// The state on a face: an inlet's, or a wall's at a density of 1.
fn given_gas(side: u32, p: vec3f, t: Ticks) -> Gas {
    {% for face in faces if face.given %}
    if side == {{ face.n }}u {
        {% for name in face.given %}
        let {{ name }} = {{ "1.0" if face.kind == "Wall" and name == "density" else name ~ "_" ~ face.n ~ "(p, t) / units." ~ name }};
        {% endfor %}
        let velocity = velocity_{{ face.n }}(p, t).xy / units.speed;
        return {{ gas_from(face.given) }};
    }
    {% endfor %}
    return Gas(1.0, 0.0, 0.0, 1.0);
}
