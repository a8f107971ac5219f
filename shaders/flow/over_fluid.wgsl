// Merges `tally(site)` over the fluid leaves. A workgroup takes one run of cells. In a box a run lies within
// a layer, so the order of the sums does not depend on how the domain is cut into slabs.
{% include "common/tally.wgsl" %}
const RUN = {{ run }}u;

// The partial tally of this part's first run.
var<uniform> first_run: vec4u;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    let layer_cells = {{ "cell_count()" if storage.table else "LAYER_CELLS" }};
    let runs = (layer_cells + RUN - 1u) / RUN;
    let start = group / runs * layer_cells;
    if start >= cell_count() { return; }
    let first = (group % runs) * RUN;
    var own: Tally;
    for (var column = first + thread.lane; column < min(first + RUN, layer_cells); column += WORKGROUP) {
        let index = nth_cell(start + column);
        if !is_idle(index) && is_leaf(index) { own = merge(own, tally(site_at(index))); }
    }
    var total = merge_workgroup(thread.lane, own);
    if thread.lane != 0u { return; }
    // Every sum counts cells of level 0.
    {% for n in range((sums + 3) // 4) %}
    total.sums[{{ n }}] *= units.volume;
    {% endfor %}
    partials[first_run.x + group] = total;
}
