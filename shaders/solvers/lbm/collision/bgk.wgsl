// Single-relaxation-time collision (Bhatnagar, Gross and Krook).
{% include "solvers/lbm/collision/two_rates.wgsl" %}

fn collide(f: Populations, m: Moments) -> Populations {
    let rate = 1.0 / (0.5 + tau_minus_half(stress(f, m), m));
    return relax(f, m, rate, rate);
}

// The relaxation times of the even and the odd moments above the stress, as far as they depend on the viscosity.
fn higher_times(tau_viscous: f32) -> vec2f {
    return vec2f(0.5 + tau_viscous);
}
