//! A gas laid on its grid, with its numerics and its reference scales.

use glam::{DVec3, IVec3};

use super::numerics::{self, Numerics};
use super::start::Start;
use crate::case::{Domain, GasFace, Offsets, Pond, Problem, Side};
use crate::error::Result;
use crate::geometry::{self, Geometry, LayerRange, PlacedBody, SideTopology, SnappedCell, Topology};
use crate::grid::{BoxGrid, Grid, Level, Partition, Region};

pub struct Discretization {
    pub problem: Problem,
    pub pond: Pond,
    pub grid: Grid,
    pub snapped: Vec<SnappedCell>,
    pub bodies: Vec<PlacedBody>,
    pub start: Start,
    pub numerics: Numerics,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// The scales of the coefficients.
    pub length: f64,
    pub speed: f64,
}

fn check_fluid(pond: &Pond, domain: &Domain, geometry: &Geometry) -> Result<()> {
    if let Some(body) = pond.bodies.last()
        && geometry.solid.count_in(0..domain.count()) == domain.count()
    {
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

impl Discretization {
    pub fn new(problem: &Problem, pond: &Pond, warnings: &mut Vec<String>) -> Result<Self> {
        let domain = problem.domain;
        let dimensions = problem.domain.dimensions;
        let until = problem.run.horizon.until;
        let side_topology = |side: Side| {
            if matches!(pond.face(side), GasFace::Periodic) { SideTopology::Periodic } else { SideTopology::Closed }
        };
        let topology = Topology { cells: domain.cells, faces: Side::ALL.map(side_topology) };
        let steps: Vec<IVec3> = domain.sides().map(Side::normal).collect();
        let solids = geometry::load(&pond.bodies, &domain, warnings)?;
        let geometry = Geometry::new(&solids, &domain, &topology, &steps);
        let start =
            Start::sample(pond, &domain, &geometry.solid, numerics::reach(pond, dimensions), problem.run.horizon)?;
        let sound = (pond.gamma * start.stream.rt).sqrt();
        let stream = Some(start.stream.velocity).filter(|stream| stream.length() > 1e-6 * sound);
        let force_axes = pond.reference.force_axes(stream.map(DVec3::normalize), dimensions)?;
        let snapped = geometry::snapped_cells(&geometry, &domain, &topology);
        let fluid = check_fluid(pond, &domain, &geometry);
        let grid = Grid::Box(BoxGrid::new(
            domain,
            topology,
            solids,
            geometry,
            Partition::single_rank(LayerRange::whole(&topology, dimensions)),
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
            snapped,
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

    pub fn offsets(&self) -> Offsets {
        Offsets::new(self.domain(), self.numerics.time_step)
    }

    /// The whole cells that `numerics.stream` crosses in a step, less any laps of a periodic axis.
    pub fn whole_stream(&self) -> IVec3 {
        let cells = (self.numerics.stream / self.numerics.speed).round();
        DVec3::select(self.level().tiling().periodic, cells % self.domain().cells.as_dvec3(), cells).as_ivec3()
    }

    /// The highest speed of a particle along `axis`, relative to `numerics.stream`, in the states that the case gives.
    pub fn fastest_particle(&self, axis: usize) -> f64 {
        let given = &self.start.ever;
        let [lowest, highest] = given.velocities.map(|velocity| (velocity - self.numerics.stream)[axis].abs());
        lowest.max(highest) + numerics::reach(&self.pond, 1) * given.rts[1].sqrt()
    }

    pub fn reference_area(&self, body: &PlacedBody) -> f64 {
        self.pond.reference.area_of(body.frontal_area, self.length, self.domain().dimensions)
    }

    pub fn dynamic_pressure(&self) -> f64 {
        self.start.stream.density * self.speed.powi(2) / 2.0
    }

    /// All the degrees of freedom of a particle.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.domain().dimensions as f64 + self.pond.internal_dof(self.domain().dimensions)
    }
}
