// Sets the populations to the equilibrium of the initial condition, as after a collision.
{% include "solvers/unstructured/meshless/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let point = thread_index(thread);
    if point >= setup.count { return; }
    let velocity = vec3f(recorded_velocity(point) / setup.speed, 0.0) + 0.5 * velocity_increment(point, 0.0);
    set_f(point, equilibrium(state((recorded_pressure(point) - setup.reference_pressure) / setup.pressure, velocity)));
}
