{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}
{% include "solvers/lbm/diagnostics/fluid_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/face_sums.wgsl" %}
// The integrals of a sample over the fluid, the open faces and the planes, and the fastest cell.

fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    // 2 nu S:S, with the eddy viscosity.
    let t = stress(f, m);
    let tau_viscous = tau_minus_half(t, m);
    let strain = strain_of(t, m, tau_viscous);
    let dissipation = 2.0 / 3.0 * tau_viscous * strain * strain * level_scale();
    let excess_mass = {% for module in hooks.moments %}{{ module }}_excess_mass(site, m){% else %}m.delta_rho{% endfor %};
    let finer_levels = {{ grid.finest }}u - units.level;
    let finest_cell = vec3u(site.cell) << vec3u(finer_levels);
    var terms = fluid_terms(vec4f(m.velocity, m.delta_rho), excess_mass, dissipation, position(site.cell, vec3f()), finest_cell);

    // `level_scale` turns a cell's volume into the area of its side.
    {% for plane in planes %}
    if site.cell[{{ plane.axis }}] == {{ plane.layer }}i >> finer_levels {
        let section = level_scale() * vec3f(1.0, m.delta_rho, m.{{ "velocity" if hooks.moments else "momentum" }}[{{ plane.axis }}]);
        terms = with_section_sums(terms, {{ integrals.planes[loop.index0] }}u, SectionSums(section.x, section.y, section.z));
    }
    {% endfor %}
    return with_faces(terms, site, m.momentum, m.delta_rho, level_scale());
}
