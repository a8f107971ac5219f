// A viscosity that follows the shear rate (Conrad 2015). `src/case/flow/rheology.rs` has the same formulas.
{% set law = rheology.law %}

// Kinematic, in the case's units.
fn apparent_viscosity(rate: f32) -> f32 {
    {% if law.law == "HerschelBulkley" %}
    var viscosity = {{ law.consistency }} * pow(rate, {{ law.index - 1 }});
    {% if law.yield_stress %}
    let x = {{ law.regularization }} * rate;
    let onset = select((1.0 - exp(-x)) / x, 1.0 - x * (0.5 - x / 6.0), x < 0.03);
    viscosity += {{ law.yield_stress * law.regularization }} * onset;
    {% endif %}
    return viscosity;
    {% else %}
    // The logarithm of 1 + (time rate)^transition, which cannot overflow.
    let power = {{ law.transition }} * log2({{ law.time }} * rate);
    let sum = max(power, 0.0) + log2(1.0 + exp2(-abs(power)));
    return {{ law.infinite_shear }} + {{ law.zero_shear - law.infinite_shear }} * exp2({{ (law.index - 1) / law.transition }} * sum);
    {% endif %}
}

// The relaxation time, less 1/2, that the law asks for.
fn rheological_tau(strain: f32) -> f32 {
    return 3.0 * units.speed / units.cell * apparent_viscosity(sqrt(2.0) * max(strain, 1e-12) / units.time_step);
}

// The range that the lattice holds. It is the same range of viscosities on every level.
fn tau_range() -> vec2f {
    return level_scale() * vec2f({{ rheology.range|join(", ") }});
}

fn clipped(tau_viscous: f32) -> f32 {
    return clamp(tau_viscous, tau_range().x, tau_range().y);
}

fn rheology_molecular_tau(strain: f32) -> f32 {
    return clipped(rheological_tau(strain));
}

// The stress gives the strain rate times the relaxation time, which itself follows from the rate. Conrad takes the
// last step's time, and stores it; the secant method needs no memory. The root is single, as stress grows with rate.
fn rheology_tau_from_stress(product: f32, local: Viscosity) -> f32 {
    var last = sqrt(tau_range().x * tau_range().y);
    var tau_viscous = tau_minus_half_at(product / (0.5 + last), local);
    var last_miss = tau_viscous - last;
    for (var n = 0; n < 4; n++) {
        let miss = tau_minus_half_at(product / (0.5 + tau_viscous), local) - tau_viscous;
        let slope = select(-1.0, (miss - last_miss) / (tau_viscous - last), abs(tau_viscous - last) > 1e-5 * tau_viscous);
        last = tau_viscous;
        last_miss = miss;
        tau_viscous = max(tau_viscous - miss / clamp(slope, -8.0, -0.02), tau_range().x);
        if abs(miss) < 1e-5 * tau_viscous { break; }
    }
    return tau_viscous;
}
