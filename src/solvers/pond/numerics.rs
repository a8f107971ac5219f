//! The time step and the units of a gas.

use glam::DVec3;

use super::start::{Start, Steepness};
use crate::case::{Domain, GasFace, Pond, Scheme, Side, Viscosity};

use crate::error::Result;
use crate::math::quadrature::Quadrature;
use crate::schedule::clock::fitting_step;
use crate::words;

/// The default Courant number of the schemes in flux form, a tenth below their limit of stability. Guarded by
/// `the_chosen_step_is_stable_for_the_upwind_flux_with_any_gamma`.
const COURANT: f64 = 0.9;
/// The most that the velocity's gradient may be, in one over a step, for the iteration to converge fast.
const STEEPEST: f64 = 0.1;
/// The least relaxation time of `Conservative` with its limiter, less 1/2. It damps the modes that change sign. Guarded
/// by `the_limiter_takes_the_ripples_off_a_shock`.
const LEAST_RELAXATION: f64 = 0.01;

pub struct Numerics {
    pub time_step: f64,
    /// The fraction of a cell that the fastest particle crosses in a step, if the step follows it.
    pub courant: Option<f64>,
    /// The units of the device.
    pub speed: f64,
    pub density: f64,
    /// The velocity and sqrt(R T) that gauges are counted from.
    pub stream: DVec3,
    pub spread: f64,
    pub warnings: Vec<String>,
}

/// How fast the upwind flux spreads heat in a gas at rest, over sqrt(R T): the larger eigenvalue of what
/// it does to density and pressure. It is above the speed of sound for a large gamma.
fn upwind_speed(rule: &Quadrature, freedom: f64) -> f64 {
    let mean = |power: i32| {
        rule.nodes.iter().zip(&rule.weights).map(|(node, weight)| weight * node.abs().powi(power)).sum::<f64>()
    };
    let mass = mean(1);
    let energy = (mean(3) + mean(1) * (freedom - 1.0)) / freedom;
    let half_trace = (mass + 3.0 * energy) / 4.0;
    half_trace + (half_trace * half_trace - mass * energy).max(0.0).sqrt()
}

/// The speed that limits the step, over sqrt(R T). The upwind flux adds up its own along the axes.
pub fn reach(pond: &Pond, dimensions: usize) -> f64 {
    let rule = Quadrature::hermite(pond.scheme.nodes());
    let axes = dimensions as f64;
    let upwind = axes * upwind_speed(&rule, axes + pond.internal_dof(dimensions)).max(pond.gamma.sqrt());
    match pond.scheme {
        Scheme::Euler { .. } => upwind.max(axes * rule.fastest()),
        Scheme::Conservative { .. } => upwind.max(rule.fastest()),
        _ => rule.fastest(),
    }
}

/// The Prandtl number with one relaxation time.
pub fn own_prandtl(pond: &Pond, dimensions: usize) -> f64 {
    (dimensions as f64 + pond.internal_dof(dimensions) + 2.0) / pond.conducting_dof(dimensions)
}

impl Numerics {
    pub fn new(pond: &Pond, domain: &Domain, start: &Start, until: Option<f64>) -> Result<Self> {
        let mean = start.initial.mean();
        let cell = domain.cell;
        let faces = |axis: usize| [false, true].map(|high| pond.face(Side::new(axis, high)));
        // 1 along each axis both of whose faces pass a test, and 0 along the others.
        let along = |passes: fn(&GasFace) -> bool| {
            DVec3::from_array([0, 1, 2].map(|axis| if faces(axis).into_iter().all(passes) { 1.0 } else { 0.0 }))
        };
        let stream = mean.velocity * along(|face| face.is_open() || matches!(face, GasFace::Periodic));
        // A stream round a periodic axis costs nothing; any other velocity should cross at most a cell in a step.
        let free = mean.velocity * along(|face| matches!(face, GasFace::Periodic));
        let drift =
            start.ever.velocities.map(|velocity| (velocity - free).abs().max_element()).into_iter().fold(0.0, f64::max);
        let mut warnings = Vec::new();
        let courant = pond.courant.unwrap_or(if pond.scheme.has_fluxes() { COURANT } else { 1.0 });
        // Gravity moves the gas by at most a twentieth of a cell in a step: g dt^2 / 2.
        let falling = (0.1 * cell / pond.gravity.length()).sqrt();
        let chosen = if pond.scheme.has_fluxes() {
            fitting_step((courant * cell / start.ever.signal_speed).min(falling), until)
        } else {
            let steepness = Steepness::measure(pond, domain)?;
            if let Some(at) = steepness.jump {
                warnings.push(format!(
                    "the gas jumps at {}: this scheme is not conservative, so it puts a shock in the wrong place or \
                     fails on it; use `scheme: Conservative`",
                    words::point(at, domain.dimensions)
                ));
            }
            let fastest = drift.max(reach(pond, 1) * start.ever.rts[1].sqrt()).max(steepness.velocity / STEEPEST);
            match pond.scheme {
                Scheme::CoMoving => courant * cell / (3.0 * mean.rt).sqrt(),
                _ => fitting_step(courant * (cell / fastest).min(falling), until),
            }
        };
        let time_step = pond.time_step.unwrap_or(chosen);
        let speed = cell / time_step;
        let numerics = Self {
            time_step,
            courant: (pond.scheme.has_fluxes() && pond.time_step.is_none()).then_some(courant),
            speed,
            density: mean.density,
            stream,
            spread: if pond.scheme == Scheme::CoMoving { speed / 3f64.sqrt() } else { mean.rt.sqrt() },
            warnings,
        };
        numerics.checked(pond, start, drift)
    }

    fn checked(mut self, pond: &Pond, start: &Start, drift: f64) -> Result<Self> {
        let [coldest, hottest] = start.ever.rts;
        if pond.is_isothermal() && hottest > (1.0 + 1e-6) * coldest {
            let remedy = "give one `temperature` everywhere, with the density or the pressure";
            return Err(pond.place.key("gamma").error("is 1, but the temperature is not uniform", remedy));
        }
        let units = [self.time_step, self.speed, self.pressure(), self.temperature(pond), coldest / self.speed.powi(2)];
        if !units.iter().all(|unit| (1e-30..1e30).contains(unit)) {
            return Err(pond
                .place
                .error("has scales beyond single precision", "use units in which its numbers are nearer to 1"));
        }
        let crossed = start.ever.signal_speed / self.speed;
        if pond.scheme.has_fluxes() && self.courant.is_none() && crossed > 1.0 {
            let crossed = words::significant(crossed, 3);
            self.warnings.push(format!(
                "the fastest particle crosses {crossed} cells in a step, and over 1 is unstable: leave `time_step` out"
            ));
        }
        let mach = start.ever.speed_ratio / pond.gamma.sqrt();
        if pond.scheme.has_fluxes() && mach > 300.0 {
            let mach = words::significant(mach, 3);
            self.warnings.push(format!("at Mach {mach} the temperature is lost in the rounding of the energy: use a frame that moves with the gas"));
        }
        let low = coldest / self.spread.powi(2);
        let high = hottest / self.spread.powi(2);
        if pond.scheme == Scheme::CoMoving && (low < 0.75 || high > 1.25 || drift > 0.5 * self.speed) {
            self.warnings.push(
                "`CoMoving` is stable only within about a quarter of its lattice's temperature and half a cell a step: \
                 use `Iterative` or `Conservative`"
                    .into(),
            );
        }
        Ok(self)
    }

    pub fn pressure(&self) -> f64 {
        self.density * self.speed.powi(2)
    }

    pub fn temperature(&self, pond: &Pond) -> f64 {
        self.speed.powi(2) / pond.gas_constant
    }

    /// See [`PondSetup::viscosity`](super::device::PondSetup::viscosity).
    pub fn viscosity(&self, pond: &Pond) -> DVec3 {
        let unit = self.speed.powi(2) * self.time_step;
        let least =
            if matches!(pond.scheme, Scheme::Conservative { limiter: true, .. }) { LEAST_RELAXATION } else { 0.0 };
        match pond.viscosity {
            Viscosity::Kinematic(0.0) => DVec3::Z * least,
            Viscosity::Kinematic(viscosity) => DVec3::X * viscosity / unit,
            Viscosity::Dynamic(viscosity) => DVec3::Y * viscosity / unit / self.density,
            Viscosity::Relaxation(time) => DVec3::Z * (time - 0.5),
        }
    }
}
