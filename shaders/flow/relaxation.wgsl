// The relaxation time of shear, less 1/2: three times the viscosity, the eddy viscosity included.
{% if smagorinsky %}
// The eddy viscosity is C^2 sqrt(2 S:S). S itself depends on tau, which leaves a quadratic (Hou et al. 1996).
fn tau_excess(t: Tensor, m: Moments) -> f32 {
    let molecular = 0.5 + units.tau_excess;
    let eddy = 25.455844 * units.smagorinsky * units.smagorinsky * norm(t) / m.density;
    return 0.5 * (molecular + sqrt(molecular * molecular + eddy)) - 0.5;
}
{% else %}
fn tau_excess(t: Tensor, m: Moments) -> f32 {
    return units.tau_excess;
}
{% endif %}
