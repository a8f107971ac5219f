{% include "solvers/lattice_kinetic/over_cells.wgsl" %}
{% include "solvers/lbm/diagnostics/fluid_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/face_sums.wgsl" %}

fn partial_sums(site: Site) -> PartialSums {
    let fluid = read_state(0u, site.cell);
    let g = velocity_gradient(site);
    let s = g + transpose(g);
    let dissipation = units.tau_minus_half / 6.0 * (dot(s[0], s[0]) + dot(s[1], s[1]) + dot(s[2], s[2]));
    let own = fluid_terms(fluid, fluid.w, dissipation, position(site.cell, vec3f()), vec3u(site.cell));
    // A cell on a face has half a volume, and a whole side there.
    return with_faces(own, site, (1.0 + fluid.w) * fluid.xyz, fluid.w, 2.0);
}
