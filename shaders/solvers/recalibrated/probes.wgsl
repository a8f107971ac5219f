{% include "solvers/recalibrated/nodes.wgsl" %}
{% include "diagnostics/probes.wgsl" %}
// The state of the fine cells round the probes.

{{ sums_struct("ProbedFlow") }}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) { return; }
    let state = state_in(probed_cells[n].xy);
    set_probed(n, with_probed_flow(PartialSums(), 0u, ProbedFlow(state.xyz, state.w, 1.0 + state.w)));
}
