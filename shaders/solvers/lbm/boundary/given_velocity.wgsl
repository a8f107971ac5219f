// The velocity that a face gives its fluid, in lattice units. It may ramp up from the initial state.
fn velocity_on_{{ face.side }}(p: vec3f, time: Ticks) -> vec3f {
    var velocity = face_{{ face.side }}(p, time);
    {% if face.is_ramped %}
    velocity += still_to_start(elapsed(time), units.ramp) * (initial_velocity(p, Ticks()) - face_{{ face.side }}(p, Ticks()));
    {% endif %}
    return units.speed * velocity;
}
