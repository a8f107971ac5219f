// What a point of the fluid adds to the integrals of a sample. `integrals` has the place of each struct of sums.

{{ sums_struct("FluidSums") }}
{{ sums_struct("ErrorSums") }}

// `state` is the velocity and rho - 1, which gives the pressure. `excess_mass` is the true density less 1, and `cell`
// the point's place on the finest level.
fn fluid_terms(state: vec4f, excess_mass: f32, dissipation: f32, p: vec3f, cell: vec3u) -> PartialSums {
    let squared_speed = dot(state.xyz, state.xyz);
    let fluid = FluidSums(excess_mass, 0.5 * squared_speed, dissipation, 1.0, state.xyz);
    var terms = with_fluid_sums(PartialSums(), {{ integrals.fluid[0] }}u, fluid);
    {% for first in integrals.velocity_error %}
    let velocity = units.speed * exact_velocity(p, now());
    terms = with_error_sums(terms, {{ first }}u, ErrorSums(dot(state.xyz - velocity, state.xyz - velocity), dot(velocity, velocity)));
    {% endfor %}
    {% for first in integrals.pressure_error %}
    let pressure = exact_pressure(p, now());
    let miss = state.w - units.pressure * (pressure - units.reference_pressure);
    terms = with_error_sums(terms, {{ first }}u, ErrorSums(miss * miss, (units.pressure * pressure) * (units.pressure * pressure)));
    {% endfor %}
    // A density that is far off counts as a speed that is, so that one peak shows either.
    let has_run_away = peak_of(state.w, vec3u()).w > bitcast<u32>({{ integrals.largest_delta_rho }}f);
    terms.peak = peak_of(select(squared_speed, 1.0 + abs(state.w), has_run_away), cell);
    return terms;
}
