// The equilibrium of the initial state.
{% include "solvers/unstructured/kinetic/spline/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.cells { return; }
    let gas = initial_gas(cell).xyw;
    for (var n = 0u; n < PRIMITIVES; n++) { set_unknowns(n, cell, gas[n]); }
}
