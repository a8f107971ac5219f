// The record of each cell.
{% include "solvers/unstructured/kinetic/spline/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.cells { return; }
    let u = state_of(cell);
    record_gas(cell, Gas(u[0], u[1], 0.0, u[2]), u[0] * u[2], vec2f(0.5 * u[0] * u[2] * sqrt(u[2]) * skew_of(u), 0.0));
}
