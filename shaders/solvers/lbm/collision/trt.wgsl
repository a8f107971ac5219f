// Two-relaxation-time collision (Ginzburg et al. 2008).
{% include "solvers/lbm/collision/two_rates.wgsl" %}

// The product of the two relaxation times less 1/2. At this value a wall sits exactly half-way between cells in channel
// flow, whatever the viscosity. Guarded by `two_outlets_drive_the_exact_parabola_and_pressure`.
const MAGIC = 3.0 / 16.0;

// Odd moments that live for many steps make an interface between levels unstable, so there they get a limit.
fn magic(tau_viscous: f32) -> f32 {
    return {{ "min(MAGIC, 1.5 * tau_viscous)" if coupling else "MAGIC" }};
}

fn collide(f: Populations, m: Moments) -> Populations {
    let tau_viscous = tau_minus_half(stress(f, m), m);
    return relax(f, m, 1.0 / (0.5 + tau_viscous), tau_viscous / (0.5 * tau_viscous + magic(tau_viscous)));
}

// The relaxation times of the even and the odd moments above the stress, as far as they depend on the viscosity.
fn higher_times(tau_viscous: f32) -> vec2f {
    return 0.5 + vec2f(tau_viscous, magic(tau_viscous) / tau_viscous);
}
