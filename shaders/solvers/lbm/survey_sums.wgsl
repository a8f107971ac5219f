// What a point of the fluid adds to a survey. `state` is its velocity and its density less 1, and `cell` its place
// on the finest level.
fn survey(state: vec4f, dissipation: f32, p: vec3f, cell: vec3u) -> PartialSums {
    let squared = dot(state.xyz, state.xyz);
    var own: PartialSums;
    own.sums[{{ survey.fluid }}] = vec4f(state.w, 0.5 * squared, dissipation, 1.0);
    own.sums[{{ survey.velocity }}] = vec4f(state.xyz, 0.0);
    {% if "exact_velocity" in expressions %}
    let velocity = units.speed * exact_velocity(p, now());
    own.sums[{{ survey.errors }}].x = dot(state.xyz - velocity, state.xyz - velocity);
    own.sums[{{ survey.errors }}].y = dot(velocity, velocity);
    {% endif %}
    {% if "exact_pressure" in expressions %}
    let pressure = exact_pressure(p, now());
    let miss = state.w - units.pressure * (pressure - units.reference_pressure);
    own.sums[{{ survey.errors }}].z = miss * miss;
    own.sums[{{ survey.errors }}].w = (units.pressure * pressure) * (units.pressure * pressure);
    {% endif %}
    // A density that is far off counts as a speed that is, so that one peak shows either.
    let wild = peak_of(state.w, vec3u()).w > bitcast<u32>({{ wildest_density }}f);
    own.peak = peak_of(select(squared, 1.0 + abs(state.w), wild), cell);
    return own;
}
