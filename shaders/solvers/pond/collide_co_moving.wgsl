// The collision of the co-moving lattice. Its three velocities do the work of compression as if the gas were at the
// lattice's own temperature; a source puts in the rest, half before the collision and half after it.
{% from "solvers/pond/macros.wgsl" import each %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/relax.wgsl" %}

// The gathered velocity along `axis`, counted from the stream.
fn new_speed(at: vec3i, axis: u32) -> f32 {
    let place = site(at);
    var speed = next_state(1u + axis, place.cell) - 0.5 * setup.kick[axis];
    {% for face in faces if face.kind == "Inlet" %}
    if place.face == {{ face.side }}u { speed = (given_{{ face.name }}(place.at, add_ticks(clock.ticks, Ticks(1u << TICK_BITS, 0u))).velocity - setup.stream)[axis]; }
    {% endfor %}
    return speed * place.flip[axis];
}

// The population at `c` that adds `stress` along each axis, over its weight.
fn source(c: vec3f, stress: vec3f, eta: f32) -> f32 {
    let bend = 0.5 * (c * c - 1.0) * vec3f(AXES);
    let warm = 1.0 + eta * bend;
    return dot(stress * bend, warm.yzx * warm.zxy);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cell_count() { return; }
    let at = cell_at(cell);
    let density = 1.0 + next_state(0u, cell);
    let wider = next_state({{ dimensions + 1 }}u, cell) / setup.spread;
    let arrived = wider * (2.0 + wider);
    var swelling = vec3f(0.0);
    {% for a in range(dimensions) %}
    swelling[{{ a }}] = 0.5 * (new_speed(at + along({{ a }}u), {{ a }}u) - new_speed(at - along({{ a }}u), {{ a }}u));
    {% endfor %}
    let half = -1.5 * arrived * swelling;
    let eta = arrived + dot(half, vec3f(1.0)) / D;
    let keep = relaxation_factors(density, setup.spread * setup.spread * (1.0 + eta), 1.0, 1.0).x;
    {% call each(f) %}
        let added = density * w * source(c, half, arrived);
        set_next_populations(k, cell, keep * (next_populations(k, cell) + added - density * w * f_tilt(c, vec3f(0.0), eta)) + added);
    {% endcall %}
    check_gas(first_in_domain() + cell, density, 1.0 + eta);
    set_next_state({{ dimensions + 1 }}u, cell, setup.spread * eta / (1.0 + sqrt(1.0 + eta)));
}
