{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}
// The sums over the fluid from which `update_controller.wgsl` sets the feedback.

{{ sums_struct("ControllerSums") }}
{% for module in hooks.controller_sums %}
{% include "physics/" ~ module ~ "/controller_sums.wgsl" %}
{% endfor %}

fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    let delta_rho = {{ "m.density - 1.0" if hooks.moments else "m.delta_rho" }};
    let flux = {{ "flux_norm(f, m)" if high_order == "Adaptive" else "0.0" }};
    var terms = with_controller_sums(PartialSums(), 0u, ControllerSums(1.0, delta_rho, length(m.momentum), flux));
    {% for module in hooks.controller_sums %}
    terms = {{ module }}_controller_sums(terms, site, m);
    {% endfor %}
    return terms;
}
