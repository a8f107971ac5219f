// Merges `partial_sums(site)` over the fluid leaves. A workgroup takes one run of cells within a layer.
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/volume_weight.wgsl" %}

{{ host_struct("FluidRun") }}

var<storage> runs: array<FluidRun>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&runs) { return; }
    let run = runs[group_index(thread)];
    var own: PartialSums;
    for (var n = thread.lane; n < run.count; n += WORKGROUP) {
        let index = nth_cell(run.first + {{ "n / LAYER_CELLS * BLOCK_CELLS + n % LAYER_CELLS" if storage.table else "n" }});
        if is_idle(index) || !is_leaf(index) { continue; }
        let site = site_at(index);
        own = merge(own, {{ "scaled(partial_sums(site), volume_weight(site, NO_FACE))" if has_volume_weights else "partial_sums(site)" }});
    }
    // Every sum counts cells of level 0.
    merge_workgroup(thread.lane, own, run.count, run.partial, units.volume);
}
