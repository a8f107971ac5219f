// The sources of the scalars, for any solver that has `units`, `position` and `now`.
{% for s in scalar_transport.scalars %}
{% if s.source %}
fn given_source_{{ s.n }}(p: vec3f, t: Ticks, given: array<f32, 1>) -> f32 { {{ s.source }} }
{% endif %}

// What a step adds. Fluid that moves along the background's gradient departs from the background.
fn source_{{ s.n }}(site: Site, value: f32, velocity: vec3f) -> f32 {
    var source = 0.0;
    {% if s.source %}
    source += units.time_step * given_source_{{ s.n }}(position(site.cell, vec3f()), now(), array(value));
    {% endif %}
    {% if s.background %}
    source -= units.cell * dot(velocity, vec3f({{ s.background|join(", ") }}));
    {% endif %}
    return source;
}

{% endfor %}
