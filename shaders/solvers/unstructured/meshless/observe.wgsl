// Writes the record of each point.
{% include "solvers/unstructured/meshless/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let point = thread_index(thread);
    if point >= setup.count { return; }
    let m = moments_without_force(f_before(point));
    record_velocity(point, (m.velocity - 0.5 * velocity_increment(point, 0.0)).xy * setup.speed);
    record_pressure(point, setup.reference_pressure + m.delta_rho * setup.pressure);
    record_density(point, m.density * setup.density);
}
