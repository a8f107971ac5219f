// The state is a pair for each velocity and Gauss point: g, and h for the energy of all other degrees of freedom.
// It is stored before the collision, as the difference from the reference gas at rest. So is every `Gas` here.
{% set updates_in_place = true %}
{% include "solvers/unstructured/kinetic/core.wgsl" %}

{{ host_struct("RarefiedSetup") }}

{{ host_struct("RarefiedTarget") }}

const Q = {{ velocities }}u;
const ORDER = {{ order }}u;
const REST = Gas(1.0, 0.0, 0.0, 1.0);

var<uniform> setup: RarefiedSetup;
// Each speed along an axis, and its weight.
var<storage> nodes: array<vec2f>;
var<storage, read_write> targets: array<RarefiedTarget>;

// The component of `unknowns` that has a velocity.
fn component_of(velocity: vec2u) -> u32 {
    return velocity.x + Q * velocity.y;
}

// The velocity of a thread, in a pass with a thread for each velocity and point.
fn velocity_in(index: u32) -> vec2u {
    return vec2u(index / setup.count % Q, index / setup.count / Q);
}

// What the body force adds to the velocity in a step.
fn velocity_increment(point: u32) -> Gas {
    {% if forced %}
    return Gas(0.0, acceleration(vec3f(recorded_position(point), 0.0), time_after(0.0)).xy * clock.time_step / units.speed, 0.0);
    {% else %}
    return Gas();
    {% endif %}
}

{% include "solvers/unstructured/kinetic/rarefied/target.wgsl" %}

// The stress and the heat flux are the physical ones: the means of those before and after the collision.
struct Local {
    gas: Gas,
    stress: vec4f,
    heat_flux: vec2f,
    collisions: f32,
}

fn local_at(point: u32) -> Local {
    var sums: Sums;
    for (var n = 0u; n < Q * Q; n++) {
        let f = unknowns(n, point);
        sums = with_particles(sums, f.x, vec2f(nodes[n % Q].x, nodes[n / Q].x), f.y);
    }
    let gas = gas_of(change_by(sums.amounts, 1.0, 1.0, setup.inner + 2.0));
    let before = transport_of(sums, gas.yz, 1.0, setup.inner + 2.0);
    let x = setup.collisions * (1.0 + gas.x) * pow(1.0 + gas.w, 1.0 - setup.exponent);
    return Local(gas, before.stress / (1.0 + 0.5 * x), before.heat_flux / (1.0 + 0.5 * setup.prandtl * x), x);
}
