// Merges `tally(site)` over the fluid. A workgroup takes one run of cells within a layer,
// so the order of the sums does not depend on how the domain is cut into slabs.
{% include "common/tally.wgsl" %}
const RUN = {{ run }}u;
const RUNS_PER_LAYER = (LAYER_CELLS + RUN - 1u) / RUN;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    let layer = group / RUNS_PER_LAYER;
    if layer >= SLAB_CELLS / LAYER_CELLS { return; }
    let first = (group % RUNS_PER_LAYER) * RUN;
    var own: Tally;
    for (var column = first + thread.lane; column < min(first + RUN, LAYER_CELLS); column += WORKGROUP) {
        let index = layer * LAYER_CELLS + column;
        if !is_solid(index) { own = merge(own, tally(site_at(index))); }
    }
    let total = merge_workgroup(thread.lane, own);
    if thread.lane == 0u { partials[u32(slab.origin[{{ lattice.dimensions - 1 }}]) * RUNS_PER_LAYER + group] = total; }
}
