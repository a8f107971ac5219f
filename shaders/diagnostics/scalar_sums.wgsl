// What a point of the fluid adds to the integrals of the scalar `s`. `rates` are its dissipation and its source in a
// step of level 0, and `cell` is its place on the finest level.

{{ sums_struct("ScalarSums") }}

fn scalar_terms(value: f32, density: f32, rates: vec2f, p: vec3f, cell: vec3u) -> PartialSums {
    var sums: ScalarSums;
    sums.mass = density;
    sums.value = density * value;
    sums.squared_value = density * value * value;
    sums.dissipation = rates.x;
    sums.source = rates.y;
    sums.potential = value * dot(vec3f({{ gravity|join(", ") }}), p);
    {% if s.has_exact %}
    let exact = exact_{{ s.n }}(p, now());
    sums.squared_error = (value - exact) * (value - exact);
    sums.squared_exact = (exact + {{ s.reference }}) * (exact + {{ s.reference }});
    {% endif %}
    var terms = with_scalar_sums(PartialSums(), 0u, sums);
    terms.peak = peak_of(value, cell);
    return terms;
}
