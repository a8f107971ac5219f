//! Plans a flow case in stages, in each of which the physics modules have their say.

use std::sync::Arc;

use glam::DVec3;

use super::boundary::conditions::counter_slip;
use super::boundary::faces;
use super::boundary::outer_cells;
use super::describe;
use super::extension::{self, Capabilities, Draft, Feature, Module, Setup, WallSetting};
use super::plan::adaptation::Adaptation;
use super::plan::flow_path::FlowPath;
use super::plan::gridding::GridBuilder;
use super::plan::numerics::{Numerics, Regime};
use super::plan::pulsation::{Pulsation, PulsationScales};
use super::plan::scales::{self, CaseGeometry, CharacteristicScales, InputSampler, ModuleScales};
use super::plan::settings::CoreSettings;
use super::plan::symmetry::Symmetry;
use super::plan::time_step::{self, StepLimits};
use super::plan::{ClaimedWalls, FlowPlan, MeanSampling, UnfittedBody, checks, warnings};
use super::planned::PlannedFlow;
use crate::case::{Coupling, Defaults, Domain, Flow, Offsets, Problem, Storage, VectorExpr};
use crate::comm::Communicator;
use crate::error::Result;
use crate::field::{self, FieldSpec, Precision, StorageSpec};
use crate::geometry::{self, PlacedBody, SolidTree};
use crate::grid::lattice::Lattice;
use crate::grid::{BlockGrid, Grid};
use crate::solvers::{HasRoom, single_device_only, step_at, times_to_sample};

/// The fewest steps between two samples of a time mean.
const LEAST_MEAN_INTERVAL: u64 = 5;

pub struct Planner<'a> {
    draft: Draft<'a>,
    modules: Vec<Box<dyn Setup>>,
    /// The cells for which the numerics and the time step are chosen.
    pub numerics_domain: Domain,
    /// Whether another method takes the place of the lattice solver.
    is_standalone: bool,
}

/// The bodies of a case on its grid.
struct Bodies {
    fitted: Vec<PlacedBody>,
    surface_velocities: Vec<Option<VectorExpr>>,
    unfitted: Vec<UnfittedBody>,
    /// The reference length that follows from them.
    length: f64,
}

struct ChosenNumerics {
    numerics: Numerics,
    /// The name of the model for the scales that the grid does not resolve.
    closure: Option<String>,
    claimed_walls: ClaimedWalls,
}

/// The device memory that each cell needs, and a cheaper choice if there is one. It is known at once, for any size.
pub fn memory_per_cell(
    problem: &Problem,
    flow: &Flow,
    modules: Vec<Box<dyn Setup>>,
) -> Result<(f64, Option<&'static str>)> {
    let planner = Planner::new(problem, flow, modules, &Communicator::SINGLE, None)?;
    // The extra byte covers the solid bit, the halos and the lists of boundary cells.
    let bytes = field::bytes_per_cell(&planner.fields(&planner.draft.settings.whole_lattice())) + 1;
    let allows_half = |module: &dyn Setup| module.capabilities(problem, flow).has(Feature::HalfPrecision);
    let can_halve =
        flow.numerics.storage != Some(Storage::F16) && planner.modules.iter().all(|module| allows_half(&**module));
    Ok((bytes as f64, can_halve.then_some("`numerics: (storage: F16)` halves the populations")))
}

impl<'a> Planner<'a> {
    /// Refuses the combinations that cannot run. `method` is one that takes the place of the lattice solver.
    pub fn new(
        problem: &'a Problem,
        flow: &Flow,
        mut modules: Vec<Box<dyn Setup>>,
        comm: &'a Communicator,
        method: Option<Capabilities>,
    ) -> Result<Self> {
        let is_standalone = method.is_some();
        extension::negotiate(problem, flow, comm, &mut modules, method)?;
        if problem.refine.adapt.is_some() && !comm.is_single() {
            return Err(single_device_only(
                &problem.refine.place.key("adapt"),
                "makes the grid adapt, and such a grid ",
                comm,
            ));
        }
        counter_slip::check(problem, flow)?;
        let settings = CoreSettings::new(flow, &problem.domain);
        let mut draft = Draft { problem, comm, flow: flow.clone(), settings, warnings: problem.warnings.clone() };
        for module in &mut modules {
            module.configure(&mut draft)?;
        }
        checks::numerics(flow, &draft.settings)?;
        Ok(Self { draft, modules, numerics_domain: problem.domain, is_standalone })
    }

    pub fn settings_mut(&mut self) -> &mut CoreSettings {
        &mut self.draft.settings
    }

    fn fields(&self, lattice: &Lattice) -> Vec<FieldSpec> {
        let precision =
            if self.draft.flow.numerics.storage == Some(Storage::F16) { Precision::F16 } else { Precision::F32 };
        let mut fields = vec![FieldSpec::populations(lattice, precision)];
        fields.extend(self.modules.iter().flat_map(|module| module.fields()));
        fields
    }

    /// `has_room` is called before anything that grows with the grid.
    pub fn plan(mut self, has_room: HasRoom) -> Result<PlannedFlow> {
        let problem = self.draft.problem;
        let domain = problem.domain;
        let horizon = problem.run.horizon.until;
        let lattice = self.draft.settings.whole_lattice();
        let geometry = self.load_geometry()?;
        let mut scales = self.prescribed_scales(&geometry)?;
        let force_axes = self.draft.flow.reference.force_axes(scales.stream, domain.dimensions)?;
        let mut grid = self.build_grid(geometry, &lattice, has_room)?;
        let bodies = self.place_bodies(&grid, force_axes[0])?;

        let Draft { flow, settings, warnings, .. } = &mut self.draft;
        let path = FlowPath::new(problem, flow, settings, &grid, &lattice, warnings)?;
        if problem.defaults != Defaults::Release1 {
            scales.throat_speed = path.throat_speed;
        }
        scales.add_surfaces(flow, &bodies.surface_velocities, &grid, &lattice.steps(), horizon)?;
        let ChosenNumerics { numerics, closure, claimed_walls } =
            self.choose_numerics(&scales, &bodies, force_axes[0])?;
        if let Grid::Blocks(blocks) = &mut grid {
            blocks.extrapolates = !claimed_walls.any() && numerics.resolves_walls(&self.draft.flow, &domain);
        }
        checks::probes(problem, &self.draft.flow, &bodies.unfitted, &grid)?;

        let fields = self.fields(&lattice);
        let Self { draft, modules, numerics_domain, is_standalone, .. } = self;
        let mut description = describe::of_numerics(&draft.flow, &numerics_domain, &numerics, &grid);
        let mut plan = FlowPlan {
            exact: problem.exact.clone(),
            output: problem.output.clone(),
            partition: grid.partition().clone(),
            reference_pressure: scales.reference_pressure,
            peak_speed: scales.peak_speed,
            offsets: offsets(&domain, &draft.flow, &numerics, &scales),
            symmetry: Symmetry::new(&draft.flow, &domain),
            bodies: bodies.fitted,
            surface_velocities: bodies.surface_velocities,
            unfitted_bodies: bodies.unfitted,
            mean_sampling: MeanSampling {
                first: step_at(problem.run.average_from, numerics.time_step).max(1),
                interval: description.sampling_stride().max(LEAST_MEAN_INTERVAL),
            },
            time_scale: description.time_scale,
            coupling: (domain.finest > 0).then_some(problem.refine.coupling),
            adaptation: None,
            flow: draft.flow,
            settings: draft.settings,
            domain,
            lattice,
            numerics,
            horizon,
            path,
            force_axes,
            claimed_walls,
        };
        description.warnings = draft.warnings;
        description.warnings.extend(warnings::of_numerics(
            &plan,
            &numerics_domain,
            &scales,
            closure.is_some() || is_standalone,
        ));

        let mut finished = Vec::new();
        for module in modules {
            let name = module.capabilities(problem, &plan.flow).name;
            if let Some(physics) = module.finish(problem, &mut plan, &grid)? {
                finished.push(Module { name, physics });
            }
        }
        plan.adaptation = Adaptation::new(&problem.refine, &plan.settings, &numerics)?;
        // Otherwise the velocity of a face is needed only beside the centres of cells.
        if !plan.settings.has_variable_density && !is_standalone {
            faces::check_links(&plan, &grid)?;
        }
        let mut planned = PlannedFlow {
            faces: faces::open_faces(&plan, &grid, scales.face_streams)?,
            storage: storage_spec(&plan, fields),
            plan: Arc::new(plan),
            modules: finished,
            grid,
            description,
        };
        describe::complete(&mut planned, &numerics_domain, closure)?;
        Ok(planned)
    }

    fn load_geometry(&mut self) -> Result<CaseGeometry> {
        let draft = &mut self.draft;
        let solids = geometry::load(&draft.flow.bodies, &draft.problem.domain, &mut draft.warnings)?;
        let mut geometry = CaseGeometry { solids, ..CaseGeometry::default() };
        for module in &mut self.modules {
            module.load_geometry(draft, &mut geometry)?;
        }
        if draft.flow.gravity != DVec3::ZERO && !draft.settings.uses_gravity {
            let users = "free bodies, on phases and on scalars with an `expansion`";
            draft
                .warnings
                .push(format!("`gravity` acts on {users}, and the case has none: `acceleration` drives the fluid"));
        }
        Ok(geometry)
    }

    fn prescribed_scales(&mut self, geometry: &CaseGeometry) -> Result<CharacteristicScales> {
        let Draft { problem, flow, .. } = &self.draft;
        let sampler = InputSampler {
            domain: &problem.domain,
            geometry,
            solids: SolidTree::new(&geometry.solids[..]),
            times: times_to_sample(problem.run.horizon.until, true),
        };
        let mut of_modules = ModuleScales::default();
        for module in &mut self.modules {
            module.prescribe(flow, &sampler, &mut of_modules)?;
        }
        CharacteristicScales::new(flow, &sampler, &of_modules)
    }

    fn build_grid(&mut self, geometry: CaseGeometry, lattice: &Lattice, has_room: HasRoom) -> Result<Grid> {
        let Draft { problem, comm, flow, settings, warnings } = &mut self.draft;
        let refine = |blocks: &mut BlockGrid| {
            for module in &self.modules {
                module.refine(problem, blocks);
            }
        };
        let builder = GridBuilder { problem, flow, settings, comm, steps: lattice.steps(), refine: &refine };
        builder.build_grid(geometry.solids, has_room, warnings)
    }

    /// `drag` is the direction that frontal areas face.
    fn place_bodies(&mut self, grid: &Grid, drag: DVec3) -> Result<Bodies> {
        let Draft { problem, flow, warnings, .. } = &mut self.draft;
        let domain = &problem.domain;
        let mut fitted = grid.place(&flow.bodies, drag, warnings)?;
        checks::fluid(flow, grid)?;
        for module in &self.modules {
            module.check_grid(flow, grid)?;
        }

        let symmetry = Symmetry::new(flow, domain);
        let mut surface_velocities = Vec::new();
        for (placed, body) in fitted.iter_mut().zip(&flow.bodies) {
            // A surface spins about the centre of the shape itself, not that of the shape and its image.
            surface_velocities
                .push(body.surface.as_deref().map(|[velocity, spin]| velocity.turning(spin, placed.pivot)));
            symmetry.complete(placed, body.pivot.is_some(), drag);
        }
        let mut unfitted: Vec<UnfittedBody> =
            self.modules.iter().flat_map(|module| module.unfitted_bodies(problem, drag)).collect();
        for body in &mut unfitted {
            symmetry.complete(&mut body.placed, true, drag);
        }
        let first_unfitted = unfitted.iter().map(|body| &body.placed).find(|placed| !placed.is_enclosure);
        let length =
            scales::reference_length(flow, domain, grid.first_obstacle(&fitted, domain).or(first_unfitted), drag);
        Ok(Bodies { fitted, surface_velocities, unfitted, length })
    }

    fn choose_numerics(
        &mut self,
        scales: &CharacteristicScales,
        bodies: &Bodies,
        drag: DVec3,
    ) -> Result<ChosenNumerics> {
        let Self { draft, modules, numerics_domain: domain, .. } = self;
        for module in modules.iter_mut() {
            module.adjust_fluid(draft, scales, bodies.length)?;
        }
        let regime = Regime::new(&draft.flow, domain, scales, draft.flow.reference.length.unwrap_or(bodies.length))?;
        let closure = modules.iter_mut().find_map(|module| module.choose_closure(draft, &regime));
        let collision = regime.collision(&draft.flow, closure.is_some() || draft.settings.needs_sound_damping);

        let setting = WallSetting { regime: &regime, collision, bodies: &bodies.fitted, stream: drag };
        let mut claimed_walls = ClaimedWalls { bodies: vec![false; bodies.fitted.len()], ..ClaimedWalls::default() };
        let mut limits = StepLimits::new(&draft.flow);
        for module in modules.iter_mut() {
            if let Some(claimed) = module.claim_walls(draft, &setting)? {
                claimed_walls = claimed;
            }
            module.limit_time_step(draft, collision, &mut limits)?;
        }

        let Draft { problem, flow, settings, .. } = draft;
        let pulsation_scales = PulsationScales {
            speed: regime.speed,
            length: regime.length,
            reference_pressure: scales.reference_pressure,
            horizon: problem.run.horizon.until,
        };
        let pulsation = Pulsation::new(flow, domain, &pulsation_scales);
        let time_step = time_step::choose(flow, domain, scales, &limits, pulsation, settings.varies_time_step)?;
        let mut numerics = Numerics::new(flow, domain, &regime, collision, pulsation, time_step)?;
        let is_conservative = problem.refine.coupling == Coupling::Conservative && problem.domain.finest > 0;
        if (is_conservative || settings.has_variable_density) && flow.is_closed() && !bodies.fitted.is_empty() {
            // What flows through a body that starts slowly does not balance between levels, or between densities.
            numerics.body_ramp = 0.0;
        }
        Ok(ChosenNumerics { numerics, closure, claimed_walls })
    }
}

fn offsets(domain: &Domain, flow: &Flow, numerics: &Numerics, scales: &CharacteristicScales) -> Offsets {
    let mut range = flow.density * numerics.speed.powi(2) / 2.0;
    if scales.pressure_range > 0.0 {
        range = range.min(scales.pressure_range);
    }
    let mut offsets = Offsets::new(domain, numerics.time_step);
    offsets.pressure = domain.pressure_offset(scales.reference_pressure, range);
    offsets
}

fn storage_spec(plan: &FlowPlan, fields: Vec<FieldSpec>) -> StorageSpec {
    let mut ghost_depth = plan.settings.ghost_depth.max(plan.output_reach());
    if plan.output.enstrophy {
        ghost_depth = ghost_depth.max(1);
    }
    if plan.claimed_walls.any() || !plan.bodies.is_empty() {
        ghost_depth = ghost_depth.max(outer_cells::REACH);
    }
    StorageSpec {
        fields,
        ghost_depth,
        cell_budget: plan.adaptation.as_ref().map(|adaptation| adaptation.policy.budget),
        widest_kernels: Vec::new(),
    }
}
