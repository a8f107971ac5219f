{% include "solvers/lattice_kinetic/over_cells.wgsl" %}
{% include "solvers/lbm/scalars/sums.wgsl" %}

fn partial_sums(site: Site) -> PartialSums {
    let value = read_state({{ 1 + scalar }}u, site.cell).w;
    let slope = scalar_gradient({{ scalar }}u, site);
    let rates = vec2f(diffusivity_{{ scalar }}() * dot(slope, slope), source_{{ scalar }}(site, value, read_state(0u, site.cell).xyz));
    return survey_scalar(value, 1.0, rates, position(site.cell, vec3f()), vec3u(site.cell));
}
