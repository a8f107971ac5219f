//! A flow case on its grid, checked and ready for a device.

use std::sync::Arc;

use glam::DVec3;

use super::chores::{self, Averaging, MassCorrection};
use super::faces::{self, OpenFace};
use super::flow_path::FlowPath;
use super::gridding::{self, Adaptation};
use super::immersed::{BodyPrototypes, ImmersedBodies};
use super::layout::Layout;
use super::numerics::{self, Numerics};
use super::permeability::PorousSample;
use super::phases::Phases;
use super::reference::{self, CharacteristicScales, ScalarScales};
use super::rheology::TimeStepRules;
use super::solver::FlowSolver;
use super::symmetry::Symmetry;
use super::wall_model::{ModelledWalls, Setting};
use super::{checks, combinations, describe, scalars, sector, shaders, time_step, wall_samples};
use crate::case::{
    Body, Coupling, Criterion, Defaults, Domain, Exact, Flow, Offsets, Output, Problem, Storage, VectorExpr,
};
use crate::comm::Communicator;
use crate::error::Result;
use crate::geometry::{self, PlacedBody};
use crate::gpu::{Gpu, Limits, Shader};
use crate::grid::lattice::{Lattice, ScalarStencil};
use crate::grid::{Grid, Partition};
use crate::solvers::{CellCounts, Description, HasRoom, Plan, Solver};

/// All that stays the same while the grid changes.
pub struct FlowPlan {
    pub flow: Flow,
    pub exact: Exact,
    pub domain: Domain,
    pub partition: Partition,
    pub lattice: Lattice,
    pub scalar_stencil: ScalarStencil,
    pub numerics: Numerics,
    pub pacing: Option<TimeStepRules>,
    pub scalars: Vec<ScalarScales>,
    pub phases: Option<Phases>,
    /// The pressure at which the lattice density is 1.
    pub reference_pressure: f64,
    pub offsets: Offsets,
    /// How long the run lasts, if the case says.
    pub horizon: Option<f64>,
    pub sample: Option<PorousSample>,
    /// See [`FlowPath`].
    pub is_blocked: bool,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// Those with fitted walls.
    pub bodies: Vec<PlacedBody>,
    /// The velocity of each one's wall, if it moves.
    pub surfaces: Vec<Option<VectorExpr>>,
    pub fleet: Option<ImmersedBodies>,
    pub output: Output,
    pub averaging: Option<Averaging>,
    /// The step of level 0 from which the loads on surfaces are averaged, and the steps between their samples.
    pub surface_averaging: [u64; 2],
    /// `None` on a grid of one level.
    pub coupling: Option<Coupling>,
    pub adaptation: Option<Adaptation>,
    pub open_faces: Vec<OpenFace>,
    pub modelled: ModelledWalls,
    pub refill: Option<MassCorrection>,
    pub description: Description,
}

pub struct PlannedFlow {
    pub plan: FlowPlan,
    pub grid: Grid,
}

impl PlannedFlow {
    /// For a method that has no populations for a wall function to act on, and runs on one device.
    pub fn without_wall_law(pace: &Domain, (problem, flow): (&Problem, &Flow), has_room: HasRoom) -> Result<Self> {
        let mut flow = flow.clone();
        flow.numerics.wall_function = Some(crate::case::WallFunction::None);
        Self::new(pace, (problem, &flow), &Communicator::SINGLE, has_room)
    }

    /// The numerics and the time step are those for the cells of `pace`.
    pub fn new(
        pace: &Domain,
        (problem, flow): (&Problem, &Flow),
        comm: &Communicator,
        has_room: HasRoom,
    ) -> Result<Self> {
        let domain = problem.domain;
        let mut warnings = problem.warnings.clone();
        let mut solids = geometry::load(&flow.bodies, &domain, &mut warnings)?;
        solids.extend(flow.wedge().map(|sector| sector::beyond(sector, &domain)));
        let prototypes = BodyPrototypes::new(problem, flow, &mut warnings)?;
        warnings.extend(checks::idle_gravity(flow));
        let mut prescribed = CharacteristicScales::new(flow, &domain, &solids, &prototypes, problem.run.horizon.until)?;
        let force_axes = flow.reference.force_axes(prescribed.stream, domain.dimensions)?;
        let (lattice, scalar_stencil) = scalars::lattices(flow, &domain)?;
        let paths = (faces::topology(flow, &domain), lattice.steps());
        let mut grid = gridding::lay((problem, flow), (solids, &prototypes), paths, (comm, has_room), &mut warnings)?;
        let mut bodies = grid.place(&flow.bodies, force_axes[0], &mut warnings)?;
        checks::fluid(flow, &grid)?;
        checks::enclosure(flow, &grid)?;
        let path = FlowPath::new((problem, flow), &grid, &lattice, &mut warnings)?;
        if problem.defaults != Defaults::Release1 {
            prescribed.throat_speed = path.throat_speed;
        }
        // A surface spins about the centre of the shape itself, not that of the shape and its image.
        let surface = |(body, placed): (&Body, &PlacedBody)| {
            body.surface.as_deref().map(|[velocity, spin]| velocity.turning(spin, placed.pivot))
        };
        let surfaces: Vec<_> = flow.bodies.iter().zip(&bodies).map(surface).collect();
        let mut instances = prototypes.instances(force_axes[0], &domain);
        let symmetry = Symmetry::new(flow, &domain);
        for (placed, body) in bodies.iter_mut().zip(&flow.bodies) {
            symmetry.complete(placed, body.pivot.is_some(), force_axes[0]);
        }
        for instance in &mut instances {
            symmetry.complete(&mut instance.placed, true, force_axes[0]);
        }
        let immersed = instances.iter().find(|instance| !prototypes.all[instance.prototype].solid.surrounds(&domain));
        let first = grid.first_obstacle(&bodies, &domain).or(immersed.map(|first| &first.placed));
        let length = reference::reference_length(flow, &domain, first, force_axes[0]);
        prescribed.add_surfaces(flow, &surfaces, &grid, problem.run.horizon.until)?;
        let mut flow = flow.clone();
        let phases = Phases::new((problem, &mut flow), (&lattice, &prescribed, length), &mut warnings)?;
        let length = flow.reference.length.unwrap_or(length);
        let rate = prescribed.reference_speed(&flow)? / length;
        flow.viscosity = flow.rheology.map_or(flow.viscosity, |law| law.viscosity(rate));
        let flow = &flow;
        let mut numerics = Numerics::new(flow, pace, &prescribed, length, time_step::REFERENCE_SPEED)?;
        let cell_reynolds = numerics::cell_reynolds(flow, &prescribed, numerics.speed, pace.finest_cell());
        let setting = Setting {
            flow,
            domain: &domain,
            numerics: &numerics,
            bodies: &bodies,
            stream: force_axes[0],
            cell_reynolds,
        };
        let modelled = setting.choose(problem.defaults);
        setting.check(&modelled, &mut warnings)?;
        if modelled.any() && problem.defaults != Defaults::Release1 {
            numerics = Numerics::new(flow, pace, &prescribed, length, time_step::MODELLED_REFERENCE_SPEED)?;
        }
        numerics.wall_function = modelled.any();
        combinations::check_walls(flow, &numerics)?;
        let is_conservative = problem.refine.coupling == Coupling::Conservative && domain.finest > 0;
        if (is_conservative || phases.is_some()) && flow.is_closed() && !bodies.is_empty() {
            // What flows through a body that starts slowly does not balance between levels, or between phases.
            numerics.body_ramp = 0.0;
        }
        warnings.extend(numerics.warnings(flow, pace, &prescribed));
        if let Grid::Blocks(blocks) = &mut grid {
            blocks.extrapolates = numerics.resolves_walls(flow, &domain);
        }
        checks::probes(problem, flow, &grid)?;
        let fleet = ImmersedBodies::new((problem, flow), (prototypes, instances), grid.solids(), &numerics)?;
        warnings.extend(
            fleet.iter().flat_map(|fleet| fleet.added_mass_warnings(flow, &numerics, problem.run.horizon.until)),
        );
        let escort = fleet.as_ref().and_then(|fleet| fleet.escort.as_ref());
        let description = Description {
            traffic_per_cell: (2 * lattice.stored.len() as u64 * numerics.storage.bytes()) as f64,
            warnings,
            force_axes,
            ..describe::of_numerics(flow, pace, &numerics, CellCounts::of(&grid))
        };
        let pacing = TimeStepRules::new(flow, &numerics, prescribed.peak_speed);
        let mut plan = FlowPlan {
            offsets: offsets(&domain, flow, &numerics, &prescribed, pacing),
            horizon: prescribed.horizon,
            sample: None,
            is_blocked: path.is_blocked,
            flow: flow.clone(),
            exact: problem.exact.clone(),
            reference_pressure: prescribed.reference_pressure,
            output: problem.output.clone(),
            averaging: Averaging::new(problem, &description),
            surface_averaging: chores::mean_sampling(problem, &description),
            coupling: (domain.finest > 0).then_some(problem.refine.coupling),
            adaptation: Adaptation::new(&problem.refine, escort, &numerics, &prescribed.scalars)?,
            open_faces: Vec::new(),
            modelled,
            refill: None,
            partition: grid.partition().clone(),
            pacing,
            scalars: prescribed.scalars,
            phases,
            surfaces,
            domain,
            lattice,
            scalar_stencil,
            numerics,
            force_axes,
            bodies,
            fleet,
            description,
        };
        if plan.phases.is_none() && !flow.is_kinetic() {
            faces::check_links(&plan, &grid)?;
        }
        plan.open_faces = faces::open_faces(&plan, &grid, prescribed.face_streams)?;
        plan.refill = chores::refill(&plan, &grid, path.is_balanced)?;
        plan.sample = PorousSample::find(&plan, &grid)?;
        plan.complete(&grid)?;
        Ok(Self { plan, grid })
    }
}

fn offsets(
    domain: &Domain,
    flow: &Flow,
    numerics: &Numerics,
    prescribed: &CharacteristicScales,
    pacing: Option<TimeStepRules>,
) -> Offsets {
    let mut range = flow.density * numerics.speed.powi(2) / 2.0;
    if prescribed.pressure_range > 0.0 {
        range = range.min(prescribed.pressure_range);
    }
    let mut offsets = Offsets::new(domain, numerics.time_step);
    offsets.pressure = domain.pressure_offset(prescribed.reference_pressure, range);
    if let Some(pacing) = pacing {
        offsets.tick = pacing.tick();
    }
    offsets
}

impl FlowPlan {
    /// Whether its pressure is solved for in each step.
    pub fn is_projected(&self) -> bool {
        self.phases.as_ref().is_some_and(|phases| phases.mixture.model == crate::case::PhaseModel::Projection)
    }

    /// The statistics that each cell has beside its populations: their buffers, and the bytes that it takes in each.
    pub fn statistics(&self) -> [(&'static str, u64); 2] {
        [
            ("eddy", 4 * u64::from(self.numerics.turbulence.is_stored())),
            ("means", Averaging::bytes_per_cell(&self.output)),
        ]
    }

    /// The datum as kernels have it.
    pub fn reference_pressure_on_device(&self) -> f64 {
        self.reference_pressure - self.offsets.pressure
    }

    /// Whether it adds mass to make up for leaks. The lattice kinetic scheme only resets the level of its pressure.
    pub fn corrects_mass(&self) -> bool {
        let is_recalibrated = matches!(self.coupling, Some(Coupling::Recalibrated { .. }));
        self.refill.is_some() && !self.flow.is_kinetic() && !is_recalibrated
    }

    /// What a cell sends to the next layer in a step.
    pub fn halo_bytes(&self) -> u64 {
        self.lattice.crossing() * self.numerics.storage.bytes()
    }

    /// The layers round a cell that its gradients come from, for the outputs.
    pub fn output_reach(&self) -> u32 {
        self.output.used_fields().any(|field| field.has_gradient()).into()
    }

    /// The most layers from which a cell needs the whole state of others.
    pub fn reach(&self) -> u32 {
        let of_walls = if self.numerics.wall_function || !self.bodies.is_empty() { wall_samples::REACH } else { 0 };
        chores::eddy_reach(self.numerics.turbulence)
            .max(of_walls)
            .max(self.output_reach())
            .max(self.output.enstrophy.into())
    }

    /// Whether some cells count only in part. See `shaders/solvers/lbm/shares.wgsl`.
    pub fn has_shares(&self) -> bool {
        self.flow.wedge().is_some() || self.domain.sides().any(|side| self.flow.is_on_nodes(side))
    }

    /// Whether bodies keep the fluid from the faces at the ends of `axis`, as [`checks::enclosure`] has seen to.
    pub fn is_enclosed_along(&self, axis: usize) -> bool {
        checks::enclosed_axes(&self.flow).contains(&axis)
    }

    /// See `WIDTH` in `shaders/solvers/lbm/probes.wgsl`.
    pub fn probe_width(&self) -> usize {
        1 + self.flow.scalars.len().div_ceil(4) + usize::from(self.phases.is_some())
    }

    pub fn criterion(&self) -> Option<&Criterion> {
        self.adaptation.as_ref()?.criterion.as_ref()
    }

    pub fn immersed_bodies(&self) -> impl Iterator<Item = &PlacedBody> {
        self.fleet.iter().flat_map(|fleet| &fleet.instances).map(|instance| &instance.placed)
    }

    /// The area in a body's coefficients; in 2D, per unit depth.
    pub fn reference_area(&self, body: &PlacedBody) -> f64 {
        self.flow.reference.area_of(body.frontal_area, self.numerics.length, self.domain.dimensions)
    }

    pub fn layout(&self, grid: &Grid, limits: &Limits) -> Result<Layout> {
        if self.numerics.storage == Storage::F16 && !limits.f16 {
            let place = self.flow.place.key("numerics").key("storage");
            return Err(place.error("is F16, which this adapter does not have", "use `storage: F32`"));
        }
        Layout::new(self, grid, limits)
    }
}

impl Plan for PlannedFlow {
    fn description(&self) -> &Description {
        &self.plan.description
    }

    fn obstacle(&self) -> Option<super::Obstacle> {
        super::Obstacle::largest(&self.plan, &self.grid)
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.plan.layout(&self.grid, limits).map(drop)
    }

    fn shaders(self: Box<Self>, limits: &Limits, _: &crate::comm::Communicator) -> Result<Vec<Shader>> {
        shaders::all(&self.plan, &self.grid, &self.plan.layout(&self.grid, limits)?)
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(FlowSolver::new(self.plan, self.grid, gpu)?))
    }
}
