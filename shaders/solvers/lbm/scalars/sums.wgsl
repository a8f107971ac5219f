// What a point of the fluid adds to the survey of a scalar. `rates` are its dissipation and its source in a step of
// level 0, and `cell` is its place on the finest level.
fn survey_scalar(value: f32, density: f32, rates: vec2f, p: vec3f, cell: vec3u) -> PartialSums {
    var own: PartialSums;
    own.sums[0] = vec4f(density * value, density * value * value, rates);
    own.sums[1].w = density;
    own.sums[1].x = value * dot(vec3f({{ gravity|join(", ") }}), p);
    {% if "exact_" ~ scalar in expressions %}
    let exact = exact_{{ scalar }}(p, now());
    own.sums[1].y = (value - exact) * (value - exact);
    own.sums[1].z = (exact + {{ scalars[scalar].reference }}) * (exact + {{ scalars[scalar].reference }});
    {% endif %}
    own.peak = peak_of(value, cell);
    return own;
}
