// Merges runs of partial tallies into totals, one workgroup for each run.
{% include "common/threads.wgsl" %}
{% include "common/tally.wgsl" %}

// The first partial of a run, and the one after its last.
var<storage> spans: array<vec4u>;
var<storage, read_write> totals: array<Tally>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let run = group_index(thread);
    if run >= arrayLength(&spans) { return; }
    var own: Tally;
    for (var n = spans[run].x + thread.lane; n < spans[run].y; n += WORKGROUP) {
        own = merge(own, partials[n]);
    }
    let total = merge_workgroup(thread.lane, own);
    if thread.lane == 0u { totals[run] = total; }
}
