// The law of the wall: Spalding 1961, which is the log law far from the wall and plain viscous friction near it.
// Guarded by `the_stress_is_that_of_the_log_law`.
const KAPPA = 0.41;
// exp(-KAPPA B), with B = 5.2.
const LOG_LAW_SCALE = 0.1186;

// The friction velocity under a flow of `speed` at `height` from the wall.
// Sand grains of height k lower the profile by log(1 + 0.26 k+) / KAPPA (Colebrook 1939), which gives Nikuradse's
// u+ = log(y / k) / KAPPA + 8.5 on a fully rough wall. The law holds only well above the roughness length, 0.031 k.
fn friction_velocity(speed: f32, height: f32, roughness: f32) -> f32 {
    let viscosity = units.tau_minus_half / 3.0;
    let reynolds = max(height * speed / viscosity, 1e-6);
    let rough_reynolds = 0.26 * min(roughness, 4.0 * height) * speed / viscosity;
    // Newton's method on log(u+ y+) = log(reynolds).
    var u_plus = min(sqrt(reynolds), 2.0 * log(1.0 + reynolds / (1.0 + 0.1 * rough_reynolds)) + 2.0);
    for (var n = 0; n < 4; n++) {
        let smooth_u_plus = u_plus + log(1.0 + rough_reynolds / u_plus) / KAPPA;
        let smooth_slope = 1.0 - rough_reynolds / (KAPPA * u_plus * (u_plus + rough_reynolds));
        let k = KAPPA * smooth_u_plus;
        let tail = LOG_LAW_SCALE * (exp(k) - 1.0 - k - 0.5 * k * k);
        let y_plus = smooth_u_plus + max(tail - LOG_LAW_SCALE / 6.0 * k * k * k, 0.0);
        let slope = 1.0 / u_plus + max(smooth_slope, 0.0) * (1.0 + KAPPA * tail) / y_plus;
        u_plus = max(u_plus - log(u_plus * y_plus / reynolds) / slope, 0.25 * u_plus);
    }
    return speed / u_plus;
}

// Spalding's u+ to a few percent, with no iteration.
fn approximate_u_plus(speed: f32, height: f32, roughness: f32) -> f32 {
    let viscosity = units.tau_minus_half / 3.0;
    let reynolds = max(height * speed / viscosity, 1e-6);
    let rough_reynolds = 0.26 * min(roughness, 4.0 * height) * speed / viscosity;
    return min(sqrt(reynolds), log(1.0 + reynolds / (LOG_LAW_SCALE * (20.0 + rough_reynolds))) / KAPPA + 1e-3);
}

// The eddy viscosity of the law at `height`: KAPPA u_tau y, damped in the viscous layer (Johnson and King 1985).
fn eddy_viscosity(u_tau: f32, height: f32) -> f32 {
    let damping = 1.0 - exp(-3.0 * u_tau * height / (19.0 * units.tau_minus_half));
    return KAPPA * u_tau * height * damping * damping;
}
