{% include "solvers/lbm/core.wgsl" %}
{% include "diagnostics/probes.wgsl" %}
// The state of the cells round the probes. Each slab and level answers for its own fluid.

{{ sums_struct("ProbedFlow") }}
{% for module in hooks.probe %}
{% include "physics/" ~ module ~ "/probe.wgsl" %}
{% endfor %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) || probed_cells[n].w != i32(units.level) { return; }
    let site = site_of(probed_cells[n].xyz);
    if !is_allocated(site) || is_idle(site.index) { return; }
    let m = moments(incoming(site), site);
    var values = with_probed_flow(PartialSums(), 0u, ProbedFlow(m.velocity, m.delta_rho, m.density));
    {% for module in hooks.probe %}
    values = {{ module }}_probe(values, site, m);
    {% endfor %}
    set_probed(n, values);
}
