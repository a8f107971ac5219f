{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}
{% include "solvers/lbm/survey_sums.wgsl" %}
{% include "solvers/lbm/survey_faces.wgsl" %}

// Sums over the fluid, and its worst cell.
fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    // 2 nu S:S, with the eddy viscosity.
    let t = stress(f, m);
    let tau_viscous = tau_minus_half(t, m);
    let strain = strain_of(t, m, tau_viscous);
    let dissipation = 2.0 / 3.0 * tau_viscous * strain * strain * level_scale();
    let coarser = {{ grid.finest }}u - units.level;
    var own = survey(vec4f(m.velocity, m.delta_rho), dissipation, position(site.cell, vec3f()), vec3u(site.cell) << vec3u(coarser));
    {% if phases %}
    // The mass takes in a tracker's overshoots, as its total does.
    own.sums[{{ survey.fluid }}].x = {{ "(DENSITY - 1.0) * share_at(site.index)" if phases.file == "gas_liquid" else "m.density - 1.0" }};
    {% endif %}
    // The scale turns a cell's volume into the area of its side.
    {% for axis, layer in planes %}
    if site.cell[{{ axis }}] == {{ layer }}i >> coarser {
        let over_area = level_scale() * vec3f(1.0, m.delta_rho, m.{{ "velocity" if phases else "momentum" }}[{{ axis }}]);
        {% set first = 4 * (survey.layers + open_axes|length) + 3 * loop.index0 %}
        {% for n in range(first, first + 3) %}
        own.sums[{{ n // 4 }}][{{ n % 4 }}] = over_area[{{ n - first }}];
        {% endfor %}
    }
    {% endfor %}
    return with_faces(own, site, m.momentum, m.delta_rho, level_scale());
}
