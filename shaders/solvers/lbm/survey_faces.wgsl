// Adds what a cell has on the faces of the domain. `area` turns its volume into that of its side.
fn with_faces(tally: PartialSums, site: Site, momentum: vec3f, delta_rho: f32, area: f32) -> PartialSums {
    var own = tally;
    own.sums[{{ survey.low_faces }}] = area * vec4f(select(vec3f(), momentum, site.on_low), 0.0);
    own.sums[{{ survey.high_faces }}] = area * vec4f(select(vec3f(), momentum, site.on_high), 0.0);
    {% for axis in open_axes %}
    own.sums[{{ survey.layers + loop.index0 }}] = area * select(vec4f(), vec4f(1.0, delta_rho, 1.0, delta_rho), vec2(site.on_low[{{ axis }}], site.on_high[{{ axis }}]).xxyy);
    {% endfor %}
    return own;
}
