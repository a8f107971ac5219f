{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/link_cells.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import along, on_face, vector %}

// Walls through the centres of cells (Inamuro 2001, eq. 2.52 to 2.57). What comes from the wall is an equilibrium,
// whose density and slip along the wall give the cell just the wall's velocity.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let f = incoming(site);
    let m = moments(f, site);
    var walls = 0u;
    // Where walls meet, the slowest holds.
    var velocity = vec3f(1e9);
    {% for face in node_walls %}
    if {{ on_face("site", face.axis, face.high) }} {
        let own = units.speed * face_{{ face.side }}(position(site.cell, vec3f()), end_of_step());
        velocity = select(velocity, own, dot(own, own) < dot(velocity, velocity));
        walls += 1u;
    }
    {% endfor %}
    velocity -= 0.5 * m.force / m.density;
    // The paper has no rule for that. There is no shear in a corner, so an equilibrium serves.
    if walls > 1u {
        let f_eq = equilibrium(state(m.delta_rho, velocity));
        {% for d in lattice.directions %}
        set_incoming_opposite_{{ d.opposite }}(site, f_eq[{{ d.i }}]);
        {% endfor %}
        return;
    }
    {% for face in node_walls %}
    {% set inward = -1 if face.high else 1 %}
    if {{ on_face("site", face.axis, face.high) }} {
        let normal = {{ inward }}.0 * vec3f(vec3i(0, 1, 2) == vec3i({{ face.axis }}));
        let across = dot(velocity, normal);
        let beside = 0.0{% for d in lattice.directions if d.c[face.axis] == 0 %} + f[{{ d.i }}]{% endfor %};
        let arriving = 0.0{% for d in lattice.directions if d.c[face.axis] == -inward %} + f[{{ d.i }}]{% endfor %};
        let known = vec3f(){% for d in lattice.directions if d.c[face.axis] != inward %} + f[{{ d.i }}] * {{ vector(d) }}{% endfor %};
        let momentum = velocity * momentum_density((beside + 2.0 * arriving + across) / (1.0 - across));
        let lift = 3.0 * across * (1.0 + across);
        let delta_rho = (6.0 * (dot(momentum, normal) + arriving) - lift) / (1.0 + lift);
        var u = 6.0 * (momentum - known) / ((1.0 + delta_rho) * (1.0 + 3.0 * across));
        u[{{ face.axis }}] = velocity[{{ face.axis }}];
        {% for d in lattice.directions if d.c[face.axis] == inward %}
        set_incoming_opposite_{{ d.opposite }}(site, {{ d.weight }} * (delta_rho + (1.0 + delta_rho) * ({{ along(d, "u") }} * (3.0 + 4.5 * {{ along(d, "u") }}) - 1.5 * dot(u, u))));
        {% endfor %}
    }
    {% endfor %}
}
