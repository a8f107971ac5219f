{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "diagnostics/probes.wgsl" %}
// The state of the cells round the probes.

{{ sums_struct("ProbedFlow") }}
{{ sums_struct("ProbedScalar") }}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) { return; }
    let cell = probed_cells[n].xyz;
    let fluid = read_state(0u, cell);
    var values = with_probed_flow(PartialSums(), 0u, ProbedFlow(fluid.xyz, fluid.w, 1.0 + fluid.w));
    {% for s in scalars %}
    values = with_probed_scalar(values, {{ scalar_transport.probed[s.n] }}u, ProbedScalar(read_state({{ 1 + s.n }}u, cell).w));
    {% endfor %}
    set_probed(n, values);
}
