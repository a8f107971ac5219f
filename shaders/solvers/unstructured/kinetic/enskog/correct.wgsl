// Binning velocities into rings does not conserve momentum and energy. This corrects both, so that they change only by
// what collisions transfer between cells.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.cells { return; }
    let gas = gases[cell];
    let brought = setup.time_step * vec2f(transfers[MOMENTUM_ROW * setup.cells + cell], transfers[ENERGY_ROW * setup.cells + cell]);
    correct(cell, gas, vec3f(0.0, brought.x * inverseSqrt(gas.z), (brought.y - 2.0 * gas.y * brought.x) / gas.z));
}
