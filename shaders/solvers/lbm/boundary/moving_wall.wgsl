// A wall of the domain that moves: bounce-back with the wall's momentum (Ladd 1994), at the reference density.
{% from "solvers/lbm/macros.wgsl" import has, vector %}
{% include "solvers/lbm/boundary/given_velocity.wgsl" %}

fn apply_{{ face.side }}(site: Site, links: u32, f: Populations, m: Moments, visit: FaceVisit) {
    {% for d in face.crossing %}
    if {{ has("links", d) }} {
        {# With one velocity for all its links, a cell gets back the mass that it sent, whatever its density. #}
        let velocity = velocity_on_{{ face.side }}({{ "visit.foot" if hooks.moments else "position(site.cell, 0.5 * " ~ vector(d) ~ ")" }}, visit.time);
        {# A slanted link may meet the face on its very edge, where rounding can put a root out of its range. #}
        let wall = equilibrium(state(0.0, {{ "velocity" if d.c|map("abs")|sum == 1 else "finite_part(velocity)" }}));
        let momentum = wall[{{ d.i }}] - wall[{{ d.opposite }}];
        {% for module in hooks.moments %}
        {% for set in lattice.sets %}
        set_incoming_opposite_{{ set.first + d.i }}(site, post_collision_{{ set.first + d.i }}(site) - {{ module }}_set_densities(site)[{{ loop.index0 }}] * momentum);
        {% endfor %}
        {% else %}
        set_incoming_opposite_{{ d.i }}(site, post_collision_{{ d.i }}(site) - momentum);
        {% endfor %}
    }
    {% endfor %}
}
