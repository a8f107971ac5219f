{% include "solvers/lbm/each_cell.wgsl" %}
{% include "physics/multiphase/projection/multigrid.wgsl" %}

// Poses the equation for the change of pressure; or, if it `corrects`, adds to each cell what its faces gain.
// Pressure, weight and tension act on the faces between cells, in one form, so that they can balance exactly
// (Francois et al. 2006). The tension is the force of the paper's capillary stress.
struct CellFace {
    // One over the density; 0 on a wall.
    conductance: f32,
    velocity: f32,
    acceleration: f32,
}

// The face of a cell that link `i` passes, which runs along an axis. Both of its cells get the same numbers.
fn face_along(site: Site, blocked: u32, i: u32, step: vec3i) -> CellFace {
    if ((blocked >> i) & 1u) != 0u { return CellFace(); }
    let axis = (i - 1u) / 2u;
    let other = index_after(site, step);
    let ends = select(vec2u(other, site.index), vec2u(site.index, other), i % 2u == 1u);
    let fractions = vec2f(volume_fraction_at(ends.x), volume_fraction_at(ends.y));
    let density = density_of(0.5 * (fractions.x + fractions.y));
    var force = weight_of_density(density)[axis] - (projected_pressure(0u, ends.y) - projected_pressure(0u, ends.x));
    if fractions.x != fractions.y {
        // The curvature is best in the middle of the interface.
        let trust = fractions * (1.0 - fractions) + 1e-4;
        let curvature = dot(trust, vec2f(value_at(CURVATURE, ends.x), value_at(CURVATURE, ends.y))) / (trust.x + trust.y);
        force -= {{ multiphase.tension }} * curvature * (fractions.y - fractions.x);
    }
    let given = units.acceleration * acceleration(position(site.cell, 0.5 * vec3f(step)), now())[axis];
    return CellFace(1.0 / density, 0.5 * (value_at(VELOCITY + axis, ends.x) + value_at(VELOCITY + axis, ends.y)), given + force / density);
}

{% macro both_faces(axis) %}
    {% set up = lattice.directions[1 + 2 * axis] %}
    let up{{ axis }} = face_along(site, blocked, {{ up.i }}u, vec3i({{ up.c|join(", ") }}));
    let down{{ axis }} = face_along(site, blocked, {{ up.opposite }}u, -vec3i({{ up.c|join(", ") }}));
{% endmacro %}
fn visit(site: Site) {
    let blocked = blocked_links(site);
    {% for axis in range(lattice.dimensions) %}
{{ both_faces(axis) }}
    {% endfor %}
    {% if pass.corrects %}
    {% for axis in range(lattice.dimensions) %}
    set_value(VELOCITY + {{ axis }}u, site.index, value_at(VELOCITY + {{ axis }}u, site.index) + 0.5 * (up{{ axis }}.acceleration + down{{ axis }}.acceleration));
    {% endfor %}
    {% else %}
    let cell = vec3u(site.cell);
    var faces: Conductances;
    var inflow = 0.0;
    {% for axis in range(lattice.dimensions) %}
    if DOMAIN[{{ axis }}] > 1 {
        faces.up[{{ axis }}] = up{{ axis }}.conductance;
        faces.down[{{ axis }}] = down{{ axis }}.conductance;
        inflow += (down{{ axis }}.velocity - up{{ axis }}.velocity) + (down{{ axis }}.acceleration - up{{ axis }}.acceleration);
    }
    set_grid_value(multigrid.fine, {{ axis }}u, cell, faces.up[{{ axis }}]);
    {% endfor %}
    set_residual(multigrid.fine, cell, faces, inflow);
    {% endif %}
}
