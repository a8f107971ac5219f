//! A flow case on its grid, checked and ready for a device.

use std::sync::Arc;

use glam::{DVec3, UVec3};

use super::chores::Averaging;
use super::gauges::Gauges;
use super::lattice::Lattice;
use super::layout::Layout;
use super::numerics::{self, Numerics, SOUND};
use super::reference::{self, Prescribed};
use super::solver::FlowSolver;
use super::{faces, shaders};
use crate::case::{Domain, Exact, Face, Flow, Output, Problem, Side, Storage};
use crate::error::Result;
use crate::geometry::{self, CutLink, Geometry, Topology, cells_between};
use crate::gpu::{Gpu, Limits, Shader};
use crate::grid::{self, Region};
use crate::models::{Description, Plan, Solver};
use crate::words;

/// A probe as the cells that it is interpolated from.
#[derive(Clone)]
pub struct PlacedProbe {
    pub name: String,
    pub stencil: Vec<(UVec3, f64)>,
}

pub struct FlowPlan {
    pub flow: Flow,
    pub exact: Exact,
    pub domain: Domain,
    pub topology: Topology,
    pub lattice: Lattice,
    pub numerics: Numerics,
    pub datum: f64,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    pub geometry: Geometry,
    pub fluid_cells: u64,
    pub probes: Vec<PlacedProbe>,
    pub output: Output,
    pub averaging: Option<Averaging>,
    /// The walls of the domain that have a wall function, and their links.
    pub modelled_faces: Vec<Side>,
    modelled_links: Vec<CutLink>,
    description: Description,
}

impl FlowPlan {
    pub fn new(problem: &Problem, flow: &Flow, has_room: &mut dyn FnMut() -> Result<()>) -> Result<Self> {
        let (domain, mut warnings) = (problem.domain, problem.warnings.clone());
        let solids = geometry::load(&flow.bodies, &domain, &mut warnings)?;
        let prescribed = Prescribed::new(flow, &domain, &solids, problem.run.until)?;
        let force_axes = reference::force_axes(flow, &prescribed, domain.dimensions)?;
        has_room()?;

        let (lattice, topology) = (Lattice::new(numerics::lattice_of(flow, &domain)), faces::topology(flow, &domain));
        let geometry =
            Geometry::new(&flow.bodies, &solids, (&domain, &topology), &lattice.steps(), force_axes[0], &mut warnings)?;
        check_open_faces(flow, &domain, &geometry, &lattice, &mut warnings)?;
        if let Some(control) =
            flow.control.filter(|control| cells_between(control.min, control.max).all(|cell| geometry.solid.get(cell)))
        {
            let remedy =
                format!("its first cell is at {}", words::point(domain.center(control.min), domain.dimensions));
            return Err(flow.place.key("flow_control").error("holds no fluid", remedy + "; move it out of the bodies"));
        }
        let length = reference::reference_length(flow, &domain, &geometry.bodies);
        let numerics = Numerics::new(flow, &domain, &prescribed, length)?;
        warnings.extend(numerics.warnings(flow, &domain, &prescribed));
        let fluid_cells = domain.count() - geometry.solid.count();
        let crossing = f64::from(domain.cells.max_element()) / SOUND * numerics.time_step;
        let description = Description {
            time_step: numerics.time_step,
            time_scale: (length / numerics.speed).min(length * length / flow.viscosity),
            settling_time: (length / numerics.speed).min(0.1 * length * length / flow.viscosity).max(2.0 * crossing),
            started_at: numerics.body_ramp,
            active_cells: fluid_cells,
            traffic_per_cell: (2 * lattice.directions.len() as u64 * numerics.storage.bytes()) as f64,
            series: Vec::new(),
            decays: vec![("energy_decay", 1)],
            constants: Vec::new(),
            facts: numerics.facts(flow, &domain),
            warnings,
            remedy: numerics.remedy(),
        };
        let mut plan = Self {
            flow: flow.clone(),
            exact: problem.exact.clone(),
            probes: place_probes(problem, flow, &geometry)?,
            datum: prescribed.datum,
            output: problem.output.clone(),
            averaging: Averaging::new(problem, numerics.time_step, description.time_scale),
            modelled_faces: flow
                .faces()
                .filter(|(_, face)| numerics.wall_function && matches!(face, Face::Wall { .. }))
                .map(|face| face.0)
                .collect(),
            modelled_links: Vec::new(),
            domain,
            topology,
            lattice,
            numerics,
            force_axes,
            geometry,
            fluid_cells,
            description,
        };
        plan.modelled_links = faces::modelled_links(&plan);
        plan.describe()?;
        Ok(plan)
    }

    /// Every link that the wall kernels take.
    pub fn wall_links(&self) -> impl Iterator<Item = &CutLink> {
        self.geometry.links.all().iter().chain(&self.modelled_links)
    }

    /// Adds what depends on the whole plan.
    fn describe(&mut self) -> Result<()> {
        let (series, mut seen) = (Gauges::names(self), std::collections::HashSet::new());
        if let Some(twice) = series.iter().find(|&name| !seen.insert(name)) {
            let remedy = "give each body, probe and plane a name of its own";
            return Err(self.flow.place.error(format!("has two series called `{twice}`"), remedy));
        }
        self.description.series = series;
        let (faces, ramp) = (faces::open_faces(self), self.numerics.ramp);
        if faces.iter().any(|face| face.ramped) || self.flow.control.is_some() {
            self.description.started_at = ramp;
            self.description
                .facts
                .push(("start", format!("the flow comes up to speed over a time of {}", words::number(ramp))));
        }
        if faces.iter().any(|face| face.absorbing) {
            self.description.facts.push(("outlets", "absorbing".into()));
        }
        if !self.geometry.bodies.is_empty() {
            self.description.constants.push(("porosity".into(), self.fluid_cells as f64 / self.domain.count() as f64));
        }
        for body in &self.geometry.bodies {
            let area = self.reference_area(body);
            self.description.constants.push((format!("{}.volume", body.name), body.volume));
            self.description.constants.push((format!("{}.reference_area", body.name), area));
            let text =
                format!("{}: volume {}, reference area {}", body.name, words::number(body.volume), words::number(area));
            self.description.facts.push(("body", text));
        }
        Ok(())
    }

    /// The area in a body's coefficients; in 2D, per unit depth.
    pub fn reference_area(&self, body: &geometry::PlacedBody) -> f64 {
        let given = if self.domain.dimensions == 2 { self.flow.reference.length } else { self.flow.reference.area };
        // A sheet that lies along the stream has no frontal area.
        let fallback = self.numerics.length.powi(self.domain.dimensions as i32 - 1);
        given.unwrap_or(if body.frontal_area > 0.0 { body.frontal_area } else { fallback })
    }

    pub fn layout(&self, limits: &Limits) -> Result<Layout> {
        if self.numerics.storage == Storage::F16 && !limits.f16 {
            let place = self.flow.place.key("numerics").key("storage");
            return Err(place.error("is F16, which this adapter does not have", "use `storage: F32`"));
        }
        Layout::new(&self.domain, &self.lattice, self.numerics.storage, Averaging::bytes_per_cell(&self.output), limits)
    }
}

/// Refuses an inlet or outlet that bodies cover, and inflow that cannot leave.
fn check_open_faces(
    flow: &Flow,
    domain: &Domain,
    geometry: &Geometry,
    lattice: &Lattice,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (mut net, mut gross, mut inlet) = (0.0, 0.0, None);
    for (side, face) in flow.faces().filter(|(_, face)| face.is_open()) {
        let outward = 1 << lattice.find(side.normal());
        let cells = Region::whole(domain.cells).layer(side.axis(), side.layer(domain.cells)).cells();
        let mut open =
            cells.filter(|&cell| !geometry.solid.get(cell) && geometry.links.bits(cell) & outward == 0).peekable();
        if open.peek().is_none() && !matches!(face, Face::FarField { .. }) {
            let remedy = "a duct must reach the face or pass through it: make the shape longer, or the domain shorter";
            return Err(flow.face_place(side).error("is wholly covered by bodies", remedy));
        }
        if let Face::Inlet { velocity, .. } = face {
            let normal = side.normal().as_dvec3();
            for inflow in
                open.map(|cell| -velocity.eval(domain.center(cell) + normal * domain.cell / 2.0, 0.0).dot(normal))
            {
                (net, gross, inlet) = (net + inflow, gross + inflow.abs(), inlet.or(Some(side)));
            }
        }
    }
    let has_way_out = flow.faces().any(|(_, face)| face.sets_pressure());
    if let Some(side) = inlet.filter(|_| !has_way_out && net.abs() > 0.01 * gross) {
        let warning =
            format!("the flow through {side:?} has no way out, so the pressure will grow without end: add an `Outlet`");
        warnings.push(warning);
    }
    Ok(())
}

fn place_probes(problem: &Problem, flow: &Flow, geometry: &Geometry) -> Result<Vec<PlacedProbe>> {
    let periodic = [0, 1, 2].map(|axis| flow.is_periodic(axis));
    let place = |probe: &crate::case::Probe| {
        if flow.bodies.iter().any(|body| body.name == probe.name) {
            return Err(probe
                .place
                .error("has the name of a body", "rename one, since both name columns of the history"));
        }
        let stencil = grid::stencil(probe.point, &problem.domain, periodic, &geometry.solid)
            .ok_or_else(|| probe.place.error("lies inside a body", "move it into the fluid, or onto the surface"))?;
        Ok(PlacedProbe { name: probe.name.clone(), stencil })
    };
    problem.output.probes.iter().map(place).collect()
}

impl Plan for FlowPlan {
    fn description(&self) -> &Description {
        &self.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.layout(limits).map(drop)
    }

    fn shaders(&self, limits: &Limits) -> Result<Vec<Shader>> {
        shaders::all(self, &self.layout(limits)?)
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(FlowSolver::new(&self, gpu)?))
    }
}
