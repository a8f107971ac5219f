// Merges runs of partial sums into totals, one workgroup for each run.
{% include "common/threads.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// The first partial of a run, and the one after its last.
var<storage> spans: array<vec4u>;
var<storage, read_write> totals: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let run = group_index(thread);
    if run >= arrayLength(&spans) { return; }
    let span = spans[run];
    var own: PartialSums;
    for (var n = span.x + thread.lane; n < span.y; n += WORKGROUP) {
        own = merge(own, partial_at(n));
    }
    publish_lane_sums(thread.lane, own);
    if thread.lane < SUM_VECTORS { totals[SUM_VECTORS * run + thread.lane] = merged(thread.lane, min(span.y - span.x, WORKGROUP)); }
}
