//! The time step and the units of a gas, and what to tell the user about them.

use glam::DVec3;

use super::layout::Lattice;
use super::start::{Start, Steepness};
use crate::case::{Domain, GasFace, Pond, Scheme, Side, Viscosity};
use crate::diagnostics::series;
use crate::error::Result;
use crate::math::quadrature::Quadrature;
use crate::schedule::clock::fitting_step;
use crate::words;

const COURANT: f64 = 0.9;
/// The most that the velocity's gradient may be, in one over a step, for the iteration to converge fast.
const STEEPEST: f64 = 0.1;
/// The least relaxation time of `Conservative` with its limiter, less 1/2. It damps the modes that change sign.
const LEAST_RELAXATION: f64 = 0.01;

pub struct Numerics {
    pub time_step: f64,
    /// The share of a cell that the fastest particle crosses in a step, if the step follows it.
    pub courant: Option<f64>,
    /// The units of the device.
    pub speed: f64,
    pub density: f64,
    /// The velocity and the root of the heat that gauges are counted from.
    pub stream: DVec3,
    pub spread: f64,
    pub warnings: Vec<String>,
}

/// How fast the upwind flux spreads heat in a gas at rest, over the root of the heat: the larger eigenvalue of what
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

/// The speed that limits the step, over the root of the heat. The upwind flux adds up its own along the axes.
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
        let along = |holds: fn(&GasFace) -> bool| {
            DVec3::from_array([0, 1, 2].map(|axis| f64::from(faces(axis).into_iter().all(holds))))
        };
        let stream = mean.velocity * along(|face| face.is_open() || matches!(face, GasFace::Periodic));
        // A stream round a periodic axis costs nothing; any other velocity should cross at most a cell in a step.
        let free = mean.velocity * along(|face| matches!(face, GasFace::Periodic));
        let drift =
            start.ever.velocities.map(|velocity| (velocity - free).abs().max_element()).into_iter().fold(0.0, f64::max);
        let mut warnings = Vec::new();
        let courant = pond.courant.unwrap_or(if pond.scheme.has_fluxes() { COURANT } else { 1.0 });
        let falling = (0.1 * cell / pond.gravity.length()).sqrt();
        let chosen = if pond.scheme.has_fluxes() {
            fitting_step((courant * cell / start.ever.pace).min(falling), until)
        } else {
            let steepness = Steepness::survey(pond, domain)?;
            warnings.extend(steepness.jump.map(|at| {
                format!(
                    "the gas jumps at {}: this scheme is not conservative, so it puts a shock in the wrong place or \
                     fails on it; use `scheme: Conservative`",
                    words::point(at, domain.dimensions)
                )
            }));
            let fastest = drift.max(reach(pond, 1) * start.ever.heats[1].sqrt()).max(steepness.velocity / STEEPEST);
            match pond.scheme {
                Scheme::CoMoving => courant * cell / (3.0 * mean.heat).sqrt(),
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
            spread: if pond.scheme == Scheme::CoMoving { speed / 3f64.sqrt() } else { mean.heat.sqrt() },
            warnings,
        };
        numerics.checked(pond, start, drift)
    }

    fn checked(mut self, pond: &Pond, start: &Start, drift: f64) -> Result<Self> {
        let [coldest, hottest] = start.ever.heats;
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
        let crossed = start.ever.pace / self.speed;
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
        let [low, high] = [coldest, hottest].map(|heat| heat / self.spread.powi(2));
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

    /// See `viscosity` in `shaders/solvers/pond/core.wgsl`.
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

    /// `length` and `speed` are those of the Reynolds number.
    pub fn facts(
        &self,
        pond: &Pond,
        domain: &Domain,
        start: &Start,
        [length, speed]: [f64; 2],
    ) -> Vec<(&'static str, String)> {
        let dimensions = domain.dimensions;
        let lattices: Vec<String> =
            Lattice::all(pond, dimensions).iter().map(|lattice| format!("D{dimensions}Q{}", lattice.count())).collect();
        let with = |is_on: bool, what: &'static str| if is_on { what } else { "" };
        let lattices = lattices.join(", and for the inner energy ");
        let scheme = match pond.scheme {
            Scheme::Iterative(iteration) => format!("Iterative on {lattices}, with up to {} passes", iteration.most),
            Scheme::MovingStencil(iteration) => {
                format!("a moving stencil on {lattices}, with up to {} passes", iteration.most)
            }
            Scheme::Conservative { limiter, fallback } => {
                format!(
                    "Conservative on {lattices}{}{}",
                    with(limiter, "; limiter"),
                    with(fallback, "; positivity fallback")
                )
            }
            Scheme::Euler { order, nodes } => format!("Euler, of order {order} with {nodes} velocities"),
            Scheme::CoMoving => format!("CoMoving on {lattices}"),
        };
        let gas = match pond.scheme {
            _ if pond.is_isothermal() => "isothermal".into(),
            scheme if matches!(scheme, Scheme::Euler { .. }) || pond.conducting_dof(dimensions) < 1e-6 => {
                format!("gamma {}, with no conduction", words::number(pond.gamma))
            }
            _ => {
                let prandtl = pond.prandtl.unwrap_or(own_prandtl(pond, dimensions));
                format!("gamma {}, Prandtl number {}", words::number(pond.gamma), words::number(prandtl))
            }
        };
        let stream = start.stream;
        let viscosity = self.viscosity(pond);
        let excess = (viscosity.x + viscosity.y * self.density / stream.density) * self.speed.powi(2) / stream.heat
            + viscosity.z;
        let reynolds = match pond.viscosity {
            Viscosity::Kinematic(0.0) => ("Reynolds number", "no viscosity but the scheme's own".into()),
            _ => series::reynolds_fact(speed, length, excess * self.time_step * stream.heat),
        };
        let mut facts = vec![
            ("scheme", scheme),
            ("gas", gas),
            series::reference_fact(speed, length),
            ("Mach number", format!("up to {}", words::number(start.ever.speed_ratio / pond.gamma.sqrt()))),
            reynolds,
        ];
        facts.extend((!lattices.is_empty()).then(|| ("relaxation time", words::significant(0.5 + excess, 6))));
        facts
    }
}

pub fn remedy(pond: &Pond) -> String {
    let first = match pond.scheme {
        Scheme::Conservative { limiter: true, fallback: true } | Scheme::Euler { .. } => {
            "keep the gas further from a vacuum (`Euler(order: 1)` comes nearest to one)"
        }
        Scheme::Conservative { .. } => "turn the `limiter` and the `fallback` on",
        _ => "use `scheme: Conservative` if the flow has shocks; else raise the viscosity or use a smaller cell",
    };
    let step = if pond.time_step.is_some() { "leave `time_step` out" } else { "lower `numerics.courant`" };
    format!("{first}, or {step}; and check that the faces give a positive density and pressure at all times")
}
