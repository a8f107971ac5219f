{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "common/tally.wgsl" %}
{% include "solvers/lbm/shares.wgsl" %}

// Merges `tally(site)` over all cells.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) * WORKGROUP >= CELLS { return; }
    var own: Tally;
    if thread_index(thread) < CELLS {
        let site = site_at(thread_index(thread));
        own = scaled(tally(site), share_of(site, NO_CELL));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
