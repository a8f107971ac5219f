{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Fine to coarse, on the coarse level.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    reconstruct_pdfs(site_at(stencils[n].first_target), CellState(read_node(n), read_higher(n), read_transported(n)), vec2f(2.0));
}
