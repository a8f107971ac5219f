{% include "solvers/lattice_kinetic/over_cells.wgsl" %}
{% set s = scalar_transport.scalars[pass.scalar] %}
{% include "diagnostics/scalar_sums.wgsl" %}

fn partial_sums(site: Site) -> PartialSums {
    let value = read_state({{ 1 + pass.scalar }}u, site.cell).w;
    let slope = scalar_gradient({{ pass.scalar }}u, site);
    let rates = vec2f(diffusivity_{{ pass.scalar }}() * dot(slope, slope), source_{{ pass.scalar }}(site, value, read_state(0u, site.cell).xyz));
    return scalar_terms(value, 1.0, rates, position(site.cell, vec3f()), vec3u(site.cell));
}
