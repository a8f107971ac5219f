// Adds up the listed terms, a workgroup at a time.
{% include "common/threads.wgsl" %}
{% include "diagnostics/terms.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if SUM_VECTORS * group_index(thread) >= arrayLength(&partials) { return; }
    var terms: PartialSums;
    for (var k = 0u; k < TERM_VECTORS; k++) { terms.sums[k] = listed_terms[TERM_VECTORS * thread_index(thread) + k]; }
    merge_workgroup(thread.lane, terms, WORKGROUP, group_index(thread), 1.0);
}
