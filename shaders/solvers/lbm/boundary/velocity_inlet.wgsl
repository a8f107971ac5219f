// A velocity inlet: bounce-back off a moving wall (Ladd 1994), at the reference density so that the mass flow is exact.
{% from "solvers/lbm/macros.wgsl" import has, vector %}
{% include "solvers/lbm/boundary/given_velocity.wgsl" %}
{% include "solvers/lbm/boundary/synthetic_turbulence.wgsl" %}

fn apply_{{ face.side }}(site: Site, links: u32, f: Populations, m: Moments, visit: FaceVisit) {
    {% if face.parameters.modes %}
    let fluctuation = fluctuation_on_{{ face.side }}(visit.foot, visit.time) * length(velocity_on_{{ face.side }}(visit.foot, visit.time));
    {% endif %}
    {% if face.reads_populations %}
    // Bounce-back errs by the odd relaxation time times the slope of u², and TRT's odd time grows as the viscosity
    // falls. So the odd part that is not at equilibrium goes on through the face, which leaves the error of a time
    // of 1. Over all the links of a face it carries no mass.
    let passing = f32(higher_times(units.tau_minus_half).y > 1.0 && (links & {{ face.bits }}u) == {{ face.bits }}u);
    let here = equilibrium(m);
    {% endif %}
    {% for d in face.crossing %}
    if {{ has("links", d) }} {
        let velocity = velocity_on_{{ face.side }}(position(site.cell, 0.5 * {{ vector(d) }}), visit.time){{ " + fluctuation" if face.parameters.modes else "" }};
        {# A slanted link may meet the face on its very edge, where rounding can put a root out of its range. #}
        let wall = equilibrium(state(0.0, {{ "velocity" if d.c|map("abs")|sum == 1 else "finite_part(velocity)" }}));
        var back = post_collision_{{ d.i }}(site) - (wall[{{ d.i }}] - wall[{{ d.opposite }}]);
        {% if face.reads_populations %}
        back -= passing * ((f[{{ d.i }}] - here[{{ d.i }}]) - (f[{{ d.opposite }}] - here[{{ d.opposite }}]));
        {% endif %}
        set_incoming_opposite_{{ d.i }}(site, back);
    }
    {% endfor %}
}
