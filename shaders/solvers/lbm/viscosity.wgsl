// The viscosity of a cell: the fluid's own, and what physics modules add. A `tau_viscous` is tau - 1/2 = 3 nu,
// and a `strain` of type f32 is |S| = sqrt(S:S).
{% set has_added = hooks.viscosity or hooks.flow_viscosity or hooks.moments %}

// What is added to the fluid's own viscosity, as far as it does not depend on the flow.
fn local_viscosity(site: Site) -> Viscosity {
    var local = Viscosity();
    {% for module in hooks.mixing_length %}
    local.squared_mixing_length = {{ module }}_mixing_length(site);
    {% endfor %}
    {% for module in hooks.viscosity %}
    local.added = {{ module }}_viscosity(local.added, site);
    {% endfor %}
    return local;
}

// All that is added to the fluid's own viscosity, in a flow with this velocity and strain rate.
fn viscosity_in(site: Site, velocity: vec3f, strain: Tensor) -> Viscosity {
    var local = local_viscosity(site);
    {% for module in hooks.flow_viscosity %}
    local.added += {{ module }}_flow_viscosity(site, velocity, strain);
    {% endfor %}
    return local;
}

// tau - 1/2 of the shear moments, from the non-equilibrium stress `t`.
fn tau_minus_half(t: Tensor, m: Moments) -> f32 {
    {% for module in hooks.molecular_viscosity %}
    return {{ module }}_tau_from_stress(1.5 * norm(t) / m.density, m.viscosity);
    {% else %}
    var tau_viscous = units.tau_minus_half;
    {% if has_added %}
    tau_viscous += 3.0 * m.viscosity.added;
    {% endif %}
    {% if hooks.mixing_length %}
    // nu_t = l^2 sqrt(2 S:S), and S itself depends on tau. That leaves a quadratic (Hou et al. 1996), with 18 sqrt(2).
    let tau = 0.5 + tau_viscous;
    let eddies = 25.455844 * m.viscosity.squared_mixing_length * norm(t) / m.density;
    tau_viscous += 0.5 * (sqrt(tau * tau + eddies) - tau);
    {% endif %}
    return tau_viscous;
    {% endfor %}
}

// |S| = 3 |t| / (2 rho tau).
fn strain_of(t: Tensor, m: Moments, tau_viscous: f32) -> f32 {
    return 1.5 * norm(t) / (m.density * (0.5 + tau_viscous));
}

// The fluid's own part of tau - 1/2.
fn molecular_tau(strain: f32) -> f32 {
    return {% for module in hooks.molecular_viscosity %}{{ module }}_molecular_tau(strain){% else %}units.tau_minus_half{% endfor %};
}

// The part of tau - 1/2 that is not the fluid's own.
fn eddy_tau(strain: f32, local: Viscosity) -> f32 {
    return 3.0 * (local.added + local.squared_mixing_length * sqrt(2.0) * strain);
}

// `eddy_tau` of populations that are about to collide.
fn eddy_tau_of(f: Populations, m: Moments) -> f32 {
    {% if has_added or hooks.mixing_length %}
    let t = stress(f, m);
    return eddy_tau(strain_of(t, m, tau_minus_half(t, m)), m.viscosity);
    {% else %}
    return 0.0;
    {% endif %}
}

// tau - 1/2 of the shear moments, from the strain rate.
fn tau_minus_half_at(strain: f32, local: Viscosity) -> f32 {
    return molecular_tau(strain) + eddy_tau(strain, local);
}
