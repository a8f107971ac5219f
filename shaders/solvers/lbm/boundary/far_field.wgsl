// A far field: beyond the face is the equilibrium of the given stream, plus the sound that is on its way out.
{% from "solvers/lbm/macros.wgsl" import has %}
{% include "solvers/lbm/boundary/given_velocity.wgsl" %}

fn apply_{{ face.side }}(site: Site, links: u32, f: Populations, m: Moments, visit: FaceVisit) {
    let normal = visit.normal;
    let stream = velocity_on_{{ face.side }}(visit.foot, visit.time);
    let speed = admittance(dot(stream, normal));
    let sound = 0.5 * (m.delta_rho + (dot(m.velocity, normal) - dot(stream, normal)) / speed);
    let beyond = equilibrium(state(sound, stream + speed * sound * normal));
    {% for d in face.crossing %}
    if {{ has("links", d) }} { set_incoming_opposite_{{ d.i }}(site, beyond[{{ d.opposite }}]); }
    {% endfor %}
}
