// The record of each point.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let point = thread_index(thread);
    if point >= setup.count { return; }
    let m = local_at(point);
    let gas = REST + m.gas + 0.5 * velocity_increment(point);
    record_gas(point, gas, gas.x * gas.w, m.heat_flux);
    record_stress(point, m.stress * units.pressure);
}
