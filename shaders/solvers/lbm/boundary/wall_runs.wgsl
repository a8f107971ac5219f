// Merges `partial_sums(n, run)` over a list of cells on walls, one workgroup for each run.
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/volume_weight.wgsl" %}

{{ host_struct("LoadRun") }}

var<storage> runs: array<LoadRun>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    if group >= arrayLength(&runs) { return; }
    let run = runs[group];
    var own: PartialSums;
    for (var n = thread.lane; n < run.count; n += WORKGROUP) { own = merge(own, partial_sums(run.first + n, run)); }
    merge_workgroup(thread.lane, own, run.count, run.partial, 1.0);
}
