// Synthetic turbulence as a share of the local speed: Fourier modes with no divergence, carried in with the stream.
// The mean of each over the face is taken off, so that the flow rate stays as it is given.
fn fluctuation_on_{{ face.side }}(p: vec3f, time: Ticks) -> vec3f {
    var fluctuation = vec3f();
    {% for mode in face.parameters.modes %}
    {
        let angle = 6.2831853 * cycles(time, vec2u({{ mode.turn|join("u, ") }}u)) + {{ mode.phase }};
        fluctuation += vec3f({{ mode.amplitude|join(", ") }}) * cos(wrap_angle(angle + dot(vec3f({{ mode.wave_vector|join(", ") }}), p)));
        fluctuation[{{ face.axis }}] -= {{ mode.mean }} * cos(wrap_angle(angle + {{ mode.mean_phase }}));
    }
    {% endfor %}
    return fluctuation * (1.0 - still_to_start(elapsed(time), units.ramp));
}
