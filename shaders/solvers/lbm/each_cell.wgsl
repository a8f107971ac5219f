{% include "solvers/lbm/core.wgsl" %}

// Calls `visit` for every cell that is stepped.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= cell_count() || is_idle(nth_cell(thread_index(thread))) { return; }
    visit(site_at(nth_cell(thread_index(thread))));
}
