//! Where the phases are at the start, and the densities at which they neither evaporate nor dissolve.

use glam::{BVec3, DVec3};

use super::mixture::{Mixture, pull};
use crate::case::{Domain, Expr, Flow, Phase, PhaseStart};
use crate::error::Result;
use crate::geometry::{ShapeMeasures, SignedDistance, Solid};
use crate::words::{self, number};

/// In widths of the interface: how far its profile is followed, and the least radius of a drop that lasts.
const REACH: f64 = 3.0;
const LEAST_RADIUS: f64 = 1.5;
/// The share of its density by which a phase may yield to weight without a warning.
const MOST_CRUSHED: f64 = 0.3;

enum GivenBy {
    Shape(Box<SignedDistance>),
    Fraction(Expr),
    Density(Expr),
}

pub struct InitialDistribution {
    given_by: GivenBy,
    /// Nothing, unless there is a shape.
    pub extent: ShapeMeasures,
    /// The finest level.
    domain: Domain,
}

impl InitialDistribution {
    pub fn new(flow: &Flow, phase: &Phase, coarsest: &Domain, warnings: &mut Vec<String>) -> Result<Self> {
        let domain = coarsest.on_finest_level();
        let periodic = BVec3::from_array(flow.periodic_axes());
        let (given_by, extent) = match &phase.start {
            PhaseStart::Inside(shape) => {
                let signed_distance = SignedDistance::new(Solid::new(shape, coarsest, warnings)?, domain, periodic);
                let extent = signed_distance.measures();
                if extent.volume == 0.0 {
                    let remedy =
                        format!("make it closed and larger than a cell, and put it within {}", domain.describe());
                    return Err(phase.place.key("shape").error("holds no cell", remedy));
                }
                (GivenBy::Shape(signed_distance.into()), extent)
            }
            PhaseStart::Fraction(fraction) => (GivenBy::Fraction(fraction.clone()), ShapeMeasures::default()),
            PhaseStart::Density(density) => (GivenBy::Density(density.clone()), ShapeMeasures::default()),
        };
        Ok(Self { given_by, extent, domain })
    }

    /// The diameter of a ball with the shape's mean curvature. It is infinite for a flat one.
    pub fn diameter(&self) -> f64 {
        2.0 * (self.domain.dimensions - 1) as f64 / self.extent.curvature.abs()
    }

    /// Refuses an expression that leaves its range, and warns of drops that will not last.
    pub fn check(&self, flow: &Flow, phase: &Phase, mixture: &Mixture, warnings: &mut Vec<String>) -> Result<()> {
        let densest = mixture.eos.densest() * mixture.fluid_density / mixture.scale;
        let (expr, place, range) = match &self.given_by {
            GivenBy::Fraction(expr) => (expr, phase.place.key("fraction"), [0.0, 1.0]),
            GivenBy::Density(expr) => (expr, flow.place.key("initial").key("density"), [1e-4 * densest, densest]),
            GivenBy::Shape(_) => {
                warnings.extend(self.warning(&phase.name, mixture));
                warnings.extend(self.crushing(flow, &phase.name, mixture));
                return Ok(());
            }
        };
        let is_off = |point: &DVec3| !(range[0]..=range[1]).contains(&expr.eval(*point, 0.0));
        let Some(point) = self.domain.sample_points(None, 33).into_iter().find(is_off) else { return Ok(()) };
        let fault = format!("is {} at {}", number(expr.eval(point, 0.0)), words::point(point, self.domain.dimensions));
        Err(place.error(fault, format!("keep it from {} to {}", number(range[0]), number(range[1]))))
    }

    fn warning(&self, name: &str, mixture: &Mixture) -> Option<String> {
        let &ShapeMeasures { volume, curvature, .. } = &self.extent;
        let dimensions = self.domain.dimensions as f64;
        let radius = (dimensions - 1.0) / (curvature.abs() * self.domain.cell);
        if radius < LEAST_RADIUS * mixture.width() {
            let radius = words::significant(radius, 2);
            let width = words::significant(mixture.width(), 2);
            return Some(format!(
                "{name} has a radius of {radius} cells and its interface is {width} thick, so it may dissolve: use a smaller cell"
            ));
        }
        // If a drop shrinks, its curvature has the fluid round it take up more. It runs away if that is all it gave.
        let rest = self.domain.count() as f64 * self.domain.cell_volume() - volume;
        let (shift, inner, outer) = if curvature > 0.0 {
            (self.shifts(mixture)[0], volume, rest)
        } else {
            (self.shifts(mixture)[1], rest, volume)
        };
        let jump = mixture.profile.bulk(true)[0] - mixture.profile.bulk(false)[0];
        (mixture.model.evaporates() && shift.abs() * outer > 0.7 * dimensions * jump * inner).then(|| {
            format!("the domain is so large beside {name} that this may evaporate or grow by itself: use a smaller cell or domain")
        })
    }

    /// The named phase bears the difference in weight, which a vapour may be too soft for.
    fn crushing(&self, flow: &Flow, name: &str, mixture: &Mixture) -> Option<String> {
        let domain = &self.domain;
        let pull = pull(flow);
        let fall = pull.abs().dot(domain.size()).min(pull.length() * self.diameter())
            * (mixture.time_step / domain.cell).powi(2);
        let change = fall * (1.0 / mixture.density - 1.0).abs() / mixture.eos.squared_sound_speed(mixture.bulk()[1]);
        (mixture.model.evaporates() && change > MOST_CRUSHED).then(|| {
            let fault = format!("weight changes the density of {name} by {}%", words::significant(100.0 * change, 2));
            format!("{fault}: use a smaller cell, or make the lighter phase the `fluid`")
        })
    }

    /// What curvature adds to the densities of the fluid and of the named phase (Gibbs and Thomson).
    fn shifts(&self, mixture: &Mixture) -> [f64; 2] {
        let profile = &mixture.profile;
        let eos = &mixture.eos;
        let bulk = mixture.bulk();
        let curvature = (self.extent.curvature * self.domain.cell).clamp(-0.3, 0.3);
        let potential = profile.tension(eos) * curvature / (bulk[1] - bulk[0]);
        bulk.map(|density| density * potential / eos.squared_sound_speed(density))
    }

    /// The densities of the substance's components, if the interface were flat and `blur` times as thick.
    fn amounts(&self, point: DVec3, mixture: &Mixture, blur: f64) -> [f64; 2] {
        let profile = &mixture.profile;
        let cell = blur * self.domain.cell;
        match &self.given_by {
            GivenBy::Shape(signed_distance) => {
                let depth = signed_distance.depth(point, REACH * mixture.width() * cell) / cell;
                // Past the reach, the profile is level.
                let depth = if depth.abs() < 0.999 * REACH * mixture.width() { depth } else { depth * 1e3 };
                profile.at(if mixture.is_liquid { depth } else { -depth })
            }
            GivenBy::Fraction(fraction) => {
                let [fluid, named] = [!mixture.is_liquid, mixture.is_liquid].map(|is_liquid| profile.bulk(is_liquid));
                [0, 1].map(|n| fluid[n] + (named[n] - fluid[n]) * fraction.eval(point, 0.0))
            }
            GivenBy::Density(density) => [density.eval(point, 0.0) * mixture.scale / mixture.fluid_density, 0.0],
        }
    }

    /// The volume fraction of the named phase at `point`.
    pub fn volume_fraction(&self, point: DVec3, mixture: &Mixture) -> f64 {
        mixture.volume_fraction_of(self.amounts(point, mixture, 1.0)[0]).clamp(0.0, 1.0)
    }

    /// The masses for `seeded` in `shaders/physics/multiphase/models`, with this lattice `pressure` in the fluid.
    pub fn seeds<'a>(&'a self, mixture: &'a Mixture, blur: f64) -> impl Fn(DVec3, f64) -> [f32; 2] + Sync + 'a {
        let shifts = self.shifts(mixture);
        let laplace = mixture.tension * self.extent.curvature * self.domain.cell;
        let bulk = mixture.bulk();
        let yielding = bulk.map(|density| 1.0 / mixture.eos.squared_sound_speed(density));
        let is_given = matches!(self.given_by, GivenBy::Density(_));
        move |point, pressure| {
            let [amount, gas] = self.amounts(point, mixture, blur);
            let fraction = mixture.volume_fraction_of(amount).clamp(0.0, 1.0);
            let blend = |[fluid, named]: [f64; 2]| fluid + (named - fluid) * fraction;
            let amount = amount + blend(shifts);
            let masses = if mixture.model.evaporates() {
                [amount / mixture.scale + if is_given { 0.0 } else { pressure * blend(yielding) }, gas / mixture.scale]
            } else {
                [3.0 * (pressure + laplace * fraction), amount]
            };
            masses.map(|mass| mass as f32)
        }
    }
}
