// The subgrid viscosity of a cell. The field `eddy` holds WALE's viscosity, or the square of the dynamic constant.

var<uniform> les_constant: f32;

{% if les.model == "Wale" %}
fn les_viscosity(others: f32, site: Site) -> f32 {
    return others + eddy(0u, site.index);
}
{% else %}
// Smagorinsky: l = C dx.
fn les_mixing_length(site: Site) -> f32 {
    return {{ "les_constant * les_constant" if les.model == "Smagorinsky" else "eddy(0u, site.index)" }};
}
{% endif %}
