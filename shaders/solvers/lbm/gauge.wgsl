{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}

// The sums that `steer.wgsl` needs.
fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    var own: PartialSums;
    own.sums[0] = vec4f(1.0, {{ "m.density - 1.0" if phases else "m.delta_rho" }}, length(m.momentum), {{ "flux_norm(f, m)" if high_order == "Adaptive" else "0.0" }});
    {% if control %}
    if is_controlled(site) { own.sums[1] = vec4f(1.0, dot(m.velocity, CONTROL_DIRECTION), 0.0, 0.0); }
    {% endif %}
    return own;
}
