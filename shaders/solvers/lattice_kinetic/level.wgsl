{% include "solvers/lattice_kinetic/state.wgsl" %}

// Walls that are set directly make or lose mass. This takes the mean density back to 1, from the total of `survey.wgsl`.
var<storage> totals: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let fluid = totals[{{ survey.fluid }}];
    if thread_index(thread) < CELLS { state[thread_index(thread)] -= fluid.x / fluid.w; }
}
