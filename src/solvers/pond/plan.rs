//! A gas on its grid, checked and ready for a device.

use std::sync::Arc;

use glam::{DVec3, IVec3};

use super::gauges::Gauges;
use super::layout::{Counts, Layout};
use super::numerics::{self, Numerics};
use super::shaders;
use super::solver::PondSolver;
use super::start::Start;
use crate::case::{Domain, GasFace, Pond, Problem, Side};
use crate::diagnostics::series;
use crate::error::Result;
use crate::geometry::{self, Geometry, LayerRange, PlacedBody, SideTopology, SnappedCell, Topology};
use crate::gpu::{Gpu, Limits, Shader};
use crate::grid::{BoxGrid, Grid, Level, Partition, Region};
use crate::solvers::{CellCounts, Conserved, Description, HasRoom, Plan, Solver};

/// A gas laid on its grid.
pub struct Scene {
    pub problem: Problem,
    pub pond: Pond,
    pub grid: Grid,
    pub bent: Vec<SnappedCell>,
    pub bodies: Vec<PlacedBody>,
    pub start: Start,
    pub numerics: Numerics,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// The scales of the coefficients.
    pub length: f64,
    pub speed: f64,
}

pub struct PondPlan {
    scene: Scene,
    gauges: Gauges,
    description: Description,
}

fn check_fluid(pond: &Pond, domain: &Domain, geometry: &Geometry) -> Result<()> {
    if let Some(body) = pond.bodies.last().filter(|_| geometry.solid.count_in(0..domain.count()) == domain.count()) {
        return Err(body.place.error("leaves no fluid, together with the other bodies", "check their sizes"));
    }
    let is_covered = |side: Side| {
        let face = Region::whole(domain.cells).layer(side.axis(), side.layer(domain.cells));
        face.cells().all(|cell| geometry.solid.get(cell) || geometry.link(cell, side).is_some())
    };
    match pond.faces().find(|&(side, face)| face.is_open() && face.state().is_some() && is_covered(side)) {
        Some((side, _)) => {
            let remedy = "a duct must reach the face or pass through it: make the shape longer, or the domain shorter";
            Err(pond.place.key("boundaries").key(&side.name()).error("is wholly covered by bodies", remedy))
        }
        None => Ok(()),
    }
}

impl Scene {
    fn new(problem: &Problem, pond: &Pond, warnings: &mut Vec<String>) -> Result<Self> {
        let domain = problem.domain;
        let dimensions = problem.domain.dimensions;
        let until = problem.run.horizon.until;
        let beyond = |side: Side| {
            if matches!(pond.face(side), GasFace::Periodic) { SideTopology::Periodic } else { SideTopology::Closed }
        };
        let topology = Topology { cells: domain.cells, faces: Side::ALL.map(beyond) };
        let steps: Vec<IVec3> = domain.sides().map(Side::normal).collect();
        let solids = geometry::load(&pond.bodies, &domain, warnings)?;
        let geometry = Geometry::new(&solids, &domain, &topology, &steps);
        let start =
            Start::survey(pond, &domain, &geometry.solid, numerics::reach(pond, dimensions), problem.run.horizon)?;
        let sound = (pond.gamma * start.stream.heat).sqrt();
        let stream = Some(start.stream.velocity).filter(|stream| stream.length() > 1e-6 * sound);
        let force_axes = pond.reference.force_axes(stream.map(DVec3::normalize), dimensions)?;
        let bent = geometry::snapped_cells(&geometry, &domain, &topology);
        let fluid = check_fluid(pond, &domain, &geometry);
        let grid = Grid::Box(BoxGrid::new(
            domain,
            topology,
            solids,
            geometry,
            Partition::alone(LayerRange::whole(&topology, dimensions)),
        )?);
        let bodies = grid.place(&pond.bodies, force_axes[0], warnings)?;
        fluid?;
        let numerics = Numerics::new(pond, &domain, &start, until)?;
        warnings.extend(numerics.warnings.iter().cloned());
        let width = grid.first_obstacle(&bodies, &domain).and_then(|body| body.width(dimensions));
        Ok(Self {
            length: pond.reference.length.or(width).unwrap_or(domain.size().max_element()),
            speed: pond.reference.speed.unwrap_or(stream.map_or(sound, DVec3::length)),
            problem: problem.clone(),
            pond: pond.clone(),
            grid,
            bent,
            bodies,
            start,
            numerics,
            force_axes,
        })
    }

    pub fn domain(&self) -> &Domain {
        &self.problem.domain
    }

    pub fn level(&self) -> Level<'_> {
        self.grid.levels()[0]
    }

    pub fn layout(&self, limits: &Limits) -> Result<Layout> {
        Layout::new(&self.pond, self.domain(), limits, &self.problem.place.key("domain").key("cell"))
    }

    pub fn reference_area(&self, body: &PlacedBody) -> f64 {
        self.pond.reference.area_of(body.frontal_area, self.length, self.domain().dimensions)
    }

    pub fn dynamic_pressure(&self) -> f64 {
        self.start.stream.density * self.speed.powi(2) / 2.0
    }

    /// All the degrees of freedom of a particle.
    pub fn freedom(&self) -> f64 {
        self.domain().dimensions as f64 + self.pond.internal_dof(self.domain().dimensions)
    }
}

impl PondPlan {
    pub fn new(problem: &Problem, pond: &Pond, has_room: HasRoom) -> Result<Self> {
        has_room(problem.domain.wanted_cells)?;
        let mut warnings = problem.warnings.clone();
        let scene = Scene::new(problem, pond, &mut warnings)?;
        let gauges = Gauges::new(&scene)?;
        let domain = scene.domain();
        let Scene { numerics, start, .. } = &scene;
        let mut facts = numerics.facts(pond, domain, start, [scene.length, scene.speed]);
        facts.extend(
            scene.bodies.iter().map(|body| series::body_fact(&body.name, body.volume, scene.reference_area(body))),
        );
        facts.extend(series::file_facts(&scene.bodies));
        let counts = Counts::new(pond, domain.dimensions);
        let sound = (pond.gamma * start.stream.heat).sqrt();
        let description = Description {
            time_step: numerics.time_step,
            chooses_steps: numerics.courant.is_some(),
            reference_speed: scene.speed,
            cautions: Vec::new(),
            conserved: Conserved::of(&problem.model),
            is_at_rest: false,
            time_scale: scene.length / (scene.speed + sound),
            settling_time: 2.0 * domain.size().max_element() / scene.speed.max(0.01 * sound),
            started_at: 0.0,
            force_axes: scene.force_axes,
            cell_counts: CellCounts::of(&scene.grid),
            regrid_steps: None,
            traffic_per_cell: 8.0 * (counts.state + counts.populations) as f64,
            series: series::names(&pond.place, |put| drop(gauges.read(&scene, &gauges.blank(&scene), put)))?,
            rates: Vec::new(),
            oscillations: Vec::new(),
            constants: scene
                .bodies
                .iter()
                .flat_map(|body| series::body_constants(&body.name, body.volume, scene.reference_area(body)))
                .collect(),
            facts,
            warnings,
            remedy: numerics::remedy(pond),
        };
        Ok(Self { scene, gauges, description })
    }
}

impl Plan for PondPlan {
    fn description(&self) -> &Description {
        &self.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.scene.layout(limits).map(drop)
    }

    fn shaders(self: Box<Self>, limits: &Limits, _: &crate::comm::Communicator) -> Result<Vec<Shader>> {
        shaders::all(&self.scene, &self.scene.layout(limits)?)
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(PondSolver::new(self.scene, self.gauges, gpu)?))
    }
}
