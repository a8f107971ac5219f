// The target of the collision at each point. The trapezoid rule keeps the viscosity right at any length of the step.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let point = thread_index(thread);
    if point >= setup.count { return; }
    let m = local_at(point);
    targets[point] = RarefiedTarget(m.gas, (1.0 - setup.prandtl) * m.heat_flux, m.collisions / (1.0 + 0.5 * m.collisions), 0u);
}
