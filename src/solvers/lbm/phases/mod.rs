//! Two phases on the lattice. See `shaders/solvers/lbm/phases`.

mod checks;
mod choice;
mod gauges;
mod profile;
pub(super) mod projection;
mod start;
mod sticking;
mod substance;
mod tuning;
pub(super) mod work;

use glam::{BVec3, DVec3};
use indexmap::IndexMap;
use serde_json::{Value, json};

pub use self::checks::check;
pub use self::gauges::{PhaseGauges, PhaseSums, PhaseTotals, SURVEY_SUMS};
use self::profile::{Profile, width_of};
pub use self::projection::Projection;
use self::start::Placing;
use self::substance::{CRITICAL_PACKING, EquationOfState};
pub use self::work::{PhaseStage, RegionPass};
use super::plan::FlowPlan;
use super::reference::CharacteristicScales;
use crate::case::{Collision, Domain, Equilibrium, Flow, LatticeName, Memory, PhaseChoices, PhaseModel, Problem};
use crate::error::Result;
use crate::grid::lattice::Lattice;
use crate::solvers::Conserved;
use crate::words::{number, significant};

/// A model with its parameters. Unless it says otherwise, each is on the finest level, where the fluid's density is 1.
pub struct Mixture {
    pub model: PhaseModel,
    choices: PhaseChoices,
    /// The fluid itself; or the tracker, for a model that does not evaporate.
    substance: EquationOfState,
    profile: Profile,
    /// Whether the named phase is the substance's liquid.
    is_liquid: bool,
    /// The substance's density, and the case's, for a lattice density of 1.
    scale: f64,
    fluid_density: f64,
    /// Of the named phase. The viscosity is over the fluid's.
    density: f64,
    viscosity: f64,
    tension: f64,
    /// The tracker's densities from which on a cell is all fluid, and all named phase.
    thresholds: Option<[f64; 2]>,
    share_width: f64,
    /// See [`tuning::EosCalibration::laplacian`].
    even_weight: Option<f64>,
    iterations: u32,
    time_step: f64,
}

pub struct Phases {
    pub mixture: Mixture,
    pub placing: Placing,
}

/// Whether its interface can be kept on the finest of several levels.
fn refines(model: PhaseModel) -> bool {
    !matches!(model, PhaseModel::FreeEnergy | PhaseModel::DenseGas | PhaseModel::Projection)
}

fn can_project(flow: &Flow, domain: &Domain) -> bool {
    domain.finest == 0 && flow.numerics.memory != Some(Memory::Sparse)
}

/// The case's, or the most accurate for its densities. A low viscosity may yet turn that into `Projection`.
fn model_of(flow: &Flow, domain: &Domain) -> PhaseModel {
    let is_equal = flow.phase.as_ref().is_some_and(|phase| phase.density == Some(flow.density));
    flow.numerics.two_phase.model.unwrap_or(match (is_equal, can_project(flow, domain)) {
        (true, _) => PhaseModel::TwoLiquids,
        (false, true) => PhaseModel::Projection,
        (false, false) => PhaseModel::GasLiquid,
    })
}

/// The lattice of a dense gas in 3D, whose equilibrium is a product over the axes.
pub fn needed_lattice(flow: &Flow, domain: &Domain) -> Option<LatticeName> {
    (flow.numerics.two_phase.model == Some(PhaseModel::DenseGas) && domain.dimensions == 3)
        .then_some(LatticeName::D3Q27)
}

/// Whether it has a second component or a tracker.
pub fn has_second_set(flow: &Flow, domain: &Domain) -> bool {
    let model = model_of(flow, domain);
    flow.phase.is_some() && (model == PhaseModel::TwoComponent || !model.evaporates())
}

/// Each by its name, with how many numbers it has. See `shaders/solvers/lbm/phases/planes.wgsl`.
fn planes(model: PhaseModel, flow: &Flow, domain: &Domain) -> Vec<(&'static str, usize)> {
    let choices = &flow.numerics.two_phase;
    let axes = domain.dimensions;
    let is = |wanted| usize::from(model == wanted);
    let is_tuned = usize::from(choices.stiffness != Some(0.0));
    let has_bodies = usize::from(flow.has_solids());
    let all = [
        ("order", 1),
        ("bend", is_tuned * (is(PhaseModel::Pseudopotential) + is(PhaseModel::TwoComponent))),
        ("gas", is(PhaseModel::TwoComponent)),
        ("chemical", is(PhaseModel::DenseGas)),
        ("slope", is(PhaseModel::DenseGas) * axes * usize::from(!choices.is_compact)),
        ("share", is(PhaseModel::Projection).max(choices.thresholds.is_some().into())),
        ("velocity", is(PhaseModel::Projection) * axes),
        ("curvature", is(PhaseModel::Projection)),
        ("links", has_bodies),
        ("wetting", has_bodies),
    ];
    all.into_iter().filter(|plane| plane.1 > 0).collect()
}

fn plane_count(model: PhaseModel, flow: &Flow, domain: &Domain) -> u64 {
    planes(model, flow, domain).iter().map(|plane| plane.1 as u64).sum()
}

/// The bindings that a cell has besides its populations, each with how many numbers.
pub fn arrays(plan: &FlowPlan) -> Vec<(&'static str, u64)> {
    let planes = plan.phases.iter().map(|phases| plane_count(phases.mixture.model, &plan.flow, &plan.domain));
    planes.flat_map(|count| [("planes", count), ("labels", 1)]).collect()
}

/// The most bytes for a cell in one of those, or in a projection's. Each spans all slabs of a box, and a line has only one.
pub fn widest(plan: &FlowPlan) -> u64 {
    let is_projected = plan.is_projected();
    let grids = if is_projected { projection::grid_bytes(&plan.domain).div_ceil(plan.domain.count()) } else { 0 };
    arrays(plan)
        .iter()
        .map(|array| 4 * array.1.max(if plan.domain.dimensions == 1 { 6 } else { 1 }))
        .fold(grids, u64::max)
}

/// What those and a projection take.
pub fn bytes_per_cell(flow: &Flow, domain: &Domain) -> u64 {
    let model = model_of(flow, domain);
    let projection = if model == PhaseModel::Projection { projection::bytes_per_cell(domain.dimensions) } else { 0 };
    flow.phase.as_ref().map_or(0, |_| 4 * (plane_count(model, flow, domain) + 1) + projection)
}

impl Mixture {
    fn bulk(&self) -> [f64; 2] {
        [!self.is_liquid, self.is_liquid].map(|is_liquid| self.profile.bulk(is_liquid)[0])
    }

    /// That of the named phase, where the substance has this density.
    fn share_of(&self, amount: f64) -> f64 {
        let [fluid, named] = self.thresholds.unwrap_or(self.bulk());
        let place = (amount - fluid) / (named - fluid);
        if self.thresholds.is_some() { 0.5 - 0.5 * (std::f64::consts::PI * place.clamp(0.0, 1.0)).cos() } else { place }
    }

    /// Of the interface, in cells.
    fn width(&self) -> f64 {
        width_of(&self.profile.density)
    }

    /// In the keys of `numerics.two_phase`.
    fn parameters(&self) -> String {
        let named = match self.substance {
            _ if !self.model.evaporates() => return format!("{:?}", self.model),
            EquationOfState::Pseudopotential { attraction, stiffness, .. } => {
                vec![("attraction", attraction), ("stiffness", stiffness)]
            }
            EquationOfState::VanDerWaals { a, b, temperature, stiffness } => {
                vec![("a", a), ("b", b), ("temperature", temperature), ("stiffness", stiffness)]
            }
            EquationOfState::HardSpheres { attraction, stiffness, temperature, .. } => {
                vec![
                    ("temperature", temperature / (substance::CRITICAL_TEMPERATURE * attraction)),
                    ("stiffness", stiffness / attraction),
                ]
            }
        };
        let named: Vec<String> =
            named.into_iter().map(|(name, value)| format!("{name} {}", significant(value, 5))).collect();
        format!("{:?} with {}", self.model, named.join(", "))
    }
}

impl Phases {
    /// Gives `flow` the density, the scales and the numerics that go with its phases. `length` is that without them.
    pub fn new(
        (problem, flow): (&Problem, &mut Flow),
        (lattice, prescribed, length): (&Lattice, &CharacteristicScales, f64),
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let Some(phase) = flow.phase.clone() else { return Ok(None) };
        let placing = Placing::new(flow, &phase, &problem.domain, warnings)?;
        choice::set_scales(flow, &placing, &problem.domain, (prescribed.peak_speed, length));
        let mixture = Mixture::new((problem, flow, &phase), lattice, prescribed, warnings)?;
        placing.check((flow, &phase), &mixture, warnings)?;
        flow.density = mixture.fluid_density;
        flow.numerics.two_phase.model = Some(mixture.model);
        flow.numerics.lattice_speed =
            Some(mixture.time_step * prescribed.reference_speed(flow)? / problem.domain.finest_cell());
        flow.numerics.collision = flow.numerics.collision.or(Some(Collision::Bgk));
        flow.numerics.equilibrium = Some(Equilibrium::Compressible);
        Ok(Some(Self { mixture, placing }))
    }

    /// The lattice density at `point`, at the start.
    pub fn density_at(&self, point: DVec3) -> f64 {
        1.0 + (self.mixture.density - 1.0) * self.placing.share(point, &self.mixture)
    }
}

/// What parts the phases by their weight: gravity, and a steady acceleration against walls.
fn pull(flow: &Flow) -> DVec3 {
    let is_periodic = BVec3::from_array(flow.periodic_axes());
    flow.gravity + DVec3::select(is_periodic, DVec3::ZERO, flow.acceleration.as_constant().unwrap_or_default())
}

/// Whether gravity pulls along an axis that has no walls.
pub fn is_floating(flow: &Flow) -> bool {
    flow.phase.is_some() && (0..3).any(|axis| flow.gravity[axis] != 0.0 && flow.is_periodic(axis))
}

/// Adds what a user should know of the phases.
pub fn describe(plan: &mut FlowPlan) {
    plan.description.warnings.extend(sticking::warning(plan));
    let (Some(Phases { mixture, .. }), Some(phase)) = (&plan.phases, &plan.flow.phase) else { return };
    let flow = &plan.flow;
    let description = &mut plan.description;
    let cell = plan.domain.finest_cell();
    let density = mixture.density * flow.density;
    let length = plan.numerics.length;
    let tension = mixture.tension * flow.density * cell.powi(3) / mixture.time_step.powi(2);
    let constants = [("density", density), ("surface_tension", tension), ("thickness", mixture.width() * cell)];
    let weight = pull(flow).length() * (density - flow.density).abs() * length * length;
    let inertia = density.max(flow.density) * plan.numerics.speed.powi(2) * length;
    let [fluid, density, eotvos, weber, width] =
        [flow.density, density, weight / tension, inertia / tension, mixture.width()].map(number);
    description.facts.push(("two phases", mixture.parameters()));
    if mixture.substance.coexistence().is_some() {
        description.constants.extend(constants.map(|(name, value)| (format!("{}.{name}", phase.name), value)));
        let numbers = format!("Eotvos number {eotvos}, Weber number {weber}");
        description.facts.extend([
            ("densities", format!("{} has {density}, and the fluid {fluid}", phase.name)),
            ("interface", format!("tension {}, {width} cells thick; {numbers}", number(tension))),
        ]);
    }
    if !mixture.model.evaporates() {
        let remedy = "drops, bubbles and films under about 10 cells across dissolve, so use smaller cells";
        description.conserved.push(Conserved { series: format!("{}.volume", phase.name), remedy });
    }
    let borne = "borne by a pressure gradient, as in a closed column; `acceleration` would let a film run down";
    description.facts.extend(is_floating(flow).then(|| ("mean weight", borne.into())));
    description.remedy = match mixture.model {
        PhaseModel::Projection => {
            "raise `reference.speed` if the flow is faster; otherwise use a smaller cell, or more `iterations`"
        }
        _ if plan.domain.finest > 0 => "raise `reference.speed` if the flow is faster; otherwise use more `levels`",
        _ => "raise `reference.speed` if the flow is faster; otherwise use a smaller cell, or `two_phase: Projection`",
    }
    .into();
    // The planes come from one more reading of the populations, of which some models need only the tracker's.
    let planes = plane_count(mixture.model, flow, &plan.domain) as f64;
    let axes = plan.domain.dimensions;
    let readings = if matches!(mixture.model, PhaseModel::TwoLiquids | PhaseModel::GasLiquid) { 1.25 } else { 1.5 };
    let solving = f64::from(mixture.model == PhaseModel::Projection) * projection::traffic(axes, mixture.iterations);
    description.traffic_per_cell = readings * description.traffic_per_cell + 8.0 * planes + solving;
    description.rates.extend(gauges::rise(flow, &plan.domain, &description.series));
}

/// What the templates are told as `phases`.
pub fn context(plan: &FlowPlan) -> Option<Value> {
    let own = &plan.phases.as_ref()?.mixture;
    let phase = plan.flow.phase.as_ref()?;
    let number = |next: &mut usize, (name, count)| Some((name, std::mem::replace(next, *next + count)));
    let planes: IndexMap<&str, usize> =
        planes(own.model, &plan.flow, &plan.domain).into_iter().scan(0, number).collect();
    let orders: Vec<f64> = own.profile.density.iter().map(|&density| own.substance.order(density)).collect();
    let pressure = |[density, gas]: [f64; 2]| own.substance.pressure(density, gas) / own.scale;
    let pressures = [!own.is_liquid, own.is_liquid].map(|is_liquid| pressure(own.profile.bulk(is_liquid)));
    let (file, per_order) = match own.model {
        PhaseModel::Pseudopotential | PhaseModel::TwoComponent => ("pseudopotential", 1.0),
        PhaseModel::FreeEnergy => ("free_energy", own.scale),
        PhaseModel::DenseGas => ("dense_gas", own.scale),
        PhaseModel::TwoLiquids | PhaseModel::GasLiquid => ("gas_liquid", 1.0),
        PhaseModel::Projection => ("projection", 1.0),
    };
    Some(json!({
        "file": file,
        "planes": planes,
        "substance": own.substance,
        "scale": own.scale,
        "pressures": pressures,
        "amounts": own.bulk(),
        "bulk": own.bulk().map(|density| own.substance.order(density) / per_order),
        "width": width_of(&orders) * own.substance.wetted_share(&own.profile.density),
        "share_width": own.share_width,
        "even_weight": own.even_weight,
        "density": own.density,
        "viscosity": own.viscosity,
        "tension": own.tension,
        "thresholds": own.thresholds,
        "relaxation_time": own.choices.relaxation_time.unwrap_or(1.0),
        "has_enskog_viscosity": own.choices.has_enskog_viscosity,
        "critical_packing": CRITICAL_PACKING,
        "cosines": phase.on_faces,
        "is_wetted": plan.flow.has_solids() || phase.on_faces != [0.0; 6],
        "is_floating": is_floating(&plan.flow),
    }))
}
