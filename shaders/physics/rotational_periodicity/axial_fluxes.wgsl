{% include "solvers/lbm/core.wgsl" %}
{% set sector = rotational_periodicity %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}

// The mass, total pressure and angular momentum that flow through the two faces across the axis, and through each plane.
// In a frame that turns, the latter two are as seen from outside.

{{ sums_struct("AxialFluxes") }}

fn partial_sums(site: Site) -> PartialSums {
    let finer_levels = {{ grid.finest }}u - units.level;
    var terms: PartialSums;
    var is_on_section = site.on_low[{{ sector.axis }}] || site.on_high[{{ sector.axis }}];
    {% for plane in planes %}
    is_on_section |= site.cell[{{ plane.axis }}] == {{ plane.layer }}i >> finer_levels;
    {% endfor %}
    if !is_on_section { return terms; }

    let m = moments(incoming(site), site);
    let p = position(site.cell, vec3f());
    let u = m.velocity + frame_velocity(p);
    let swirl = cross(p - vec3f({{ sector.through|join(", ") }}), u)[{{ sector.axis }}];
    // `level_scale` turns a cell's volume into the area of its side.
    let carried = level_scale() * vec3f(1.0, m.delta_rho + 1.5 * m.density * dot(u, u), swirl);
    {% for end in ["on_low", "on_high"] %}
    if site.{{ end }}[{{ sector.axis }}] {
        let flux = m.momentum[{{ sector.axis }}] * carried;
        terms = with_axial_fluxes(terms, {{ pass.faces[loop.index0] }}u, AxialFluxes(flux.x, flux.y, flux.z));
    }
    {% endfor %}
    {% for plane in planes %}
    if site.cell[{{ plane.axis }}] == {{ plane.layer }}i >> finer_levels {
        let flux = m.momentum[{{ plane.axis }}] * carried;
        terms = with_axial_fluxes(terms, {{ pass.planes[loop.index0] }}u, AxialFluxes(flux.x, flux.y, flux.z));
    }
    {% endfor %}
    return terms;
}
