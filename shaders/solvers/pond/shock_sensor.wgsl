// Looks at the new gas: whether it is sound, how fast its particles are, and how much each cell must be damped.
// The field `damping` runs from 0 to 1: the part of the upwind flux on a cell's faces, and of equilibrium in its populations.
{% set read_only = ["kinds", "marks"] %}
{% include "solvers/pond/core.wgsl" %}

// Steps smaller than this share of a value are left alone. Guarded by `the_limiter_takes_the_ripples_off_a_shock`.
const SMOOTH = 0.01;

// 0 on a straight line, and 1 at a corner or a spike (Harten 1978).
fn roughness(low: vec3f, own: vec3f, high: vec3f, scale: vec3f) -> f32 {
    let shares = abs(low + high - 2.0 * own) / (abs(own - low) + abs(high - own) + SMOOTH * scale);
    return max(shares.x, max(shares.y, shares.z));
}

fn scalars(gas: Gas) -> vec3f { return vec3f(gas.density, gas.density * gas.temperature, 1.0); }

// How many cells its particles cross in a nominal step, along all axes together.
fn signal_speed(gas: Gas) -> f32 { return dot(abs(gas.velocity), vec3f(1.0)) + {{ reach }} * sqrt(gas.temperature); }

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cell_count() { return; }
    if is_solid(cell) { set_damping(0u, cell, 1.0); return; }
    let at = cell_at(cell);
    let gas = gas_in(cell);
    check_gas(first_in_domain() + cell, gas.density, gas.temperature);
    var fastest = signal_speed(gas);
    var rough = 0.0;
    var is_plain = marks(0u, cell) == 0u && !is_snapped(cell);
    {% for a in range(dimensions) %}
    {
        let sites = array(site(at - along({{ a }}u)), site(at + along({{ a }}u)));
        let low = gas_at(sites[0], add_ticks(clock.ticks, Ticks(clock.next_ticks, 0u)));
        let high = gas_at(sites[1], add_ticks(clock.ticks, Ticks(clock.next_ticks, 0u)));
        is_plain &= (marks(0u, sites[0].cell) | marks(0u, sites[1].cell)) == 0u;
        {% for face in faces[2 * a:2 * a + 2] if face.kind == "Inlet" %}
        fastest = max(fastest, signal_speed({{ "high" if face.high else "low" }}));
        {% endfor %}
        {% if limiter %}
        let own = scalars(gas);
        rough = max(rough, roughness(scalars(low), own, scalars(high), own));
        rough = max(rough, roughness(low.velocity, gas.velocity, high.velocity, vec3f(sqrt(gas.temperature))));
        {% endif %}
    }
    {% endfor %}
    // Squared, so that a smooth flow keeps its order.
    set_damping(0u, cell, select(1.0, rough * rough, is_plain));

    if is_snapped(cell) {
        // Its faces may be wider than it is.
        var swept = vec2f(0.0);
        for (var side = 0u; side < {{ 2 * dimensions }}u; side++) {
            let area = face_of(cell, side / 2u, side % 2u).area;
            swept += 0.5 * vec2f(abs(dot(gas.velocity, area)), length(area) / D);
        }
        fastest = max(fastest, swept.x + swept.y * {{ reach }} * sqrt(gas.temperature));
    }
    let bits = bitcast<u32>(fastest) & 0x7fffffffu;
    if bits > atomicLoad(&status.fastest) { atomicMax(&status.fastest, bits); }
}
