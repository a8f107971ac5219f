{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/volume_weight.wgsl" %}

// Merges `partial_sums(site)` over all cells.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) * WORKGROUP >= CELLS { return; }
    var own: PartialSums;
    if thread_index(thread) < CELLS {
        let site = site_at(thread_index(thread));
        own = scaled(partial_sums(site), volume_weight(site, NO_FACE));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
