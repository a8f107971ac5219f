{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}
{% set s = scalar_transport.scalars[pass.scalar] %}
{% include "diagnostics/scalar_sums.wgsl" %}
// The integrals of one scalar over the fluid.

fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    let eddies = eddy_tau_of(f, m);
    let own = take_transported_{{ s.n }}(site, m, eddies);
    let rates = level_scale() * vec2f(CS2 * mixing_{{ s.n }}(eddies, m, own.xyz) * dot(own.xyz, own.xyz), source_{{ s.n }}(site, own.w, m.velocity));
    let cell = vec3u(site.cell) << vec3u({{ grid.finest }}u - units.level);
    return scalar_terms(own.w, 1.0 + m.delta_rho, rates, position(site.cell, vec3f()), cell);
}
