//! The time step of a gas on a mesh, and the series of its bodies.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec4};
use serde::Serialize;

use super::boundary::Boundary;
use super::frames::{FIXED_FRAME, Frames};
use super::mesh::AleMesh;
use super::mounts::AleFramePose;
use super::units::Units;
use crate::case::Ale;
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::geometry::plane::Element;
use crate::gpu::wgsl::{atomic, vec4f};
use crate::gpu::{ByParity, Pass, WORKGROUP, shader_struct};
use crate::solvers::unstructured::{
    BoundKernels, Discretization, KernelSchedule, Mesh, Records, ScheduleBuilder, WallBody, section, unknowns,
};

const LOADS: MeasurementKey = MeasurementKey::new("loads");
const POSES: MeasurementKey = MeasurementKey::new("poses");
const STATUS: MeasurementKey = MeasurementKey::new("status");

shader_struct! {
    /// What has gone wrong with the mesh. Each field is 1 more than the highest such element, or 0 for none.
    AleStatus {
        /// An element that has turned inside out.
        folded: atomic<u32>,
        /// An element that has become so thin that populations pass through it in one step.
        squeezed: atomic<u32>,
    }
}

pub struct AleDiscretization {
    pub ale: Ale,
    pub mesh: Arc<AleMesh>,
    pub boundary: Boundary,
    pub bodies: Vec<WallBody>,
    pub frames: Frames,
    pub units: Units,
    /// The probes' positions, as kernels count them.
    pub probes: Vec<[f32; 2]>,
}

/// What sets the passes apart.
#[derive(Default, Serialize)]
struct Parameters {
    /// For `stream`: whether it takes the nodes on the boundary, or the others.
    on_boundary: bool,
    /// Whether it changes the frames, and the shapes of the elements. The other passes get them read-only.
    writes_poses: bool,
    writes_shapes: bool,
}

fn pass_with(name: &str, parameters: Parameters) -> Pass {
    Pass::new(&format!("solvers/unstructured/ale/{name}")).with(&parameters)
}

fn pass(name: &str) -> Pass {
    pass_with(name, Parameters::default())
}

/// The threads of a pass that gives a whole workgroup to each of `count` things.
fn workgroups(count: usize) -> usize {
    count * WORKGROUP as usize
}

impl AleDiscretization {
    /// Binds the walls of some sets of bodies, for a pass that sums the load on each set.
    fn with_walls(
        &self,
        kernels: &BoundKernels,
        sets: &[Vec<usize>],
        builder: &mut ScheduleBuilder,
    ) -> Result<BoundKernels> {
        let (spans, facets) = self.wall_facets(sets);
        Ok(kernels.with(&[("spans", &builder.table("walls", &spans)?), ("facets", &builder.table("walls", &facets)?)]))
    }

    /// The bodies of a moving frame, with its lead body first.
    fn bodies_of_frame(&self, frame: usize) -> Vec<usize> {
        let lead = self.frames.lead_body(frame);
        let mut bodies = vec![lead];
        bodies.extend(self.frames.members(frame).filter(|&body| body != lead));
        bodies
    }

    /// Moves the bodies, streams on the mesh as it was, moves the mesh, and collides.
    fn step(&self, kernels: &BoundKernels, move_mesh: &ByParity, builder: &mut ScheduleBuilder) -> Result<ByParity> {
        let count = self.mesh.count();
        let on_boundary = self.mesh.numbering.on_boundary;
        let frames: Vec<Vec<usize>> = self.frames.moving().map(|frame| self.bodies_of_frame(frame)).collect();
        let move_bodies = pass_with("move_bodies", Parameters { writes_poses: true, ..Parameters::default() });
        let stream_boundary = pass_with("stream", Parameters { on_boundary: true, ..Parameters::default() });

        let mut step = self.with_walls(kernels, &frames, builder)?.dispatch(&move_bodies, workgroups(frames.len()))?;
        if on_boundary > 0 {
            let kernels = kernels.with(&[("boundary_nodes", &builder.table("nodes", &self.boundary_nodes())?)]);
            step.extend(kernels.dispatch(&stream_boundary, on_boundary)?);
        }
        step.extend(kernels.dispatch(&pass("stream"), count - on_boundary)?);
        step.extend(move_mesh.clone());
        // An isothermal gas has collided in `stream`.
        if !self.ale.is_isothermal() {
            step.extend(kernels.dispatch(&pass("collide"), count)?);
        }
        Ok(step)
    }

    fn observe(&self, kernels: &BoundKernels, builder: &mut ScheduleBuilder) -> Result<ByParity> {
        let bodies: Vec<Vec<usize>> = (0..self.bodies.len()).map(|body| vec![body]).collect();
        let mut observe = kernels.dispatch(&pass("observe"), self.mesh.count())?;
        observe.extend(self.with_walls(kernels, &bodies, builder)?.dispatch(&pass("loads"), workgroups(bodies.len()))?);
        if self.frames.any_moves() {
            observe.extend(kernels.dispatch(&pass("find_probes"), workgroups(self.probes.len()))?);
        }
        Ok(observe)
    }
}

impl Discretization for AleDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let Self { ale, mesh, bodies, frames, units, .. } = self;
        let origin = builder.offsets.origin.truncate();
        let context = self.context(&builder.offsets);
        let moving_elements = self.moving_elements();
        let topology = self.topology();
        let gas = builder.field(unknowns(context.state_arrays(), section::ALE_GAS).double_buffered(), mesh.count())?;
        let poses = builder.table("poses", &frames.initial_poses(ale, units))?;
        let status = builder.zeros::<AleStatus>("journal", 1)?;
        let stresses = builder.zeros::<vec4f>("stresses", mesh.numbering.on_boundary)?;
        let loads = builder.zeros::<vec4f>("loads", bodies.len())?;
        let shapes = builder.table("elements", &self.shapes())?;
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup(&topology)])?),
            ("topology", &builder.table("elements", &topology.words)?),
            ("anchors", &builder.table("nodes", &self.anchors(origin))?),
            ("mounts", &builder.table("mounts", &frames.mounts(ale, bodies, units, origin)?)?),
            ("moving_elements", &builder.table("elements that move", &moving_elements)?),
            ("probes", &builder.table("probes", &self.probes)?),
            ("shapes", &shapes),
            ("poses", &poses),
            ("status", &status),
            ("stresses", &stresses),
            ("loads", &loads),
        ];
        let kernels = builder.kernels(&context, &[&gas], &buffers);
        let move_mesh = pass_with("move_mesh", Parameters { writes_shapes: true, ..Parameters::default() });
        let move_mesh = kernels.dispatch(&move_mesh, moving_elements.len())?;

        let mut schedule = KernelSchedule {
            step: self.step(&kernels, &move_mesh, builder)?,
            observe: self.observe(&kernels, builder)?,
            start: ByParity::from_iter([move_mesh, kernels.dispatch(&pass("start"), mesh.count())?]),
            ..KernelSchedule::default()
        };
        schedule.monitor.add_buffer(LOADS, &loads);
        schedule.monitor.add_buffer(POSES, &poses);
        schedule.monitor.add_buffer(STATUS, &status);
        schedule.save_field(&gas, 1);
        schedule.save(section::WALL_STRESSES, &stresses);
        schedule.save(section::ALE_POSES, &poses);
        schedule.save(section::ALE_ELEMENTS, &shapes);
        schedule.save(section::STATUS, &status);
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        let units = &self.units;
        for (number, (body, &frame)) in self.bodies.iter().zip(&self.frames.of_body).enumerate() {
            let load = Vec4::from(measurements.value::<vec4f>(LOADS, number)).truncate().as_dvec3();
            body.put_load(load * units.pressure() * units.length * DVec3::new(1.0, 1.0, units.length), series);

            let (position, velocity) = measurements.value::<AleFramePose>(POSES, frame).in_case_units(units);
            let lead = if frame == FIXED_FRAME { body } else { &self.bodies[self.frames.lead_body(frame)] };
            let arm = DVec2::from_angle(position.z).rotate(body.pivot - lead.pivot);
            let pivot_velocity = velocity.truncate() + velocity.z * arm.perp();
            body.put_translation(lead.pivot + position.truncate() + arm, pivot_velocity, series);
            body.put_rotation(position.z, velocity.z, series);
        }
        let status: AleStatus = measurements.value(STATUS, 0);
        if let Some(element) = (status.folded as usize).checked_sub(1) {
            let quads = &self.mesh.quads;
            let center = quads.element(element).0[Element::CENTER].extend(0.0);
            series.break_down(center, &format!("element {} has folded; it started", quads.tags[element]));
        }
    }

    fn warning(&self, measurements: &Measurements) -> Option<String> {
        let status: AleStatus = measurements.value(STATUS, 0);
        let element = (status.squeezed as usize).checked_sub(1)?;
        Some(format!(
            "element {} was squeezed so far that populations pass through it in a step: widen the body's `blend`, or lower `numerics.courant`",
            self.mesh.quads.tags[element]
        ))
    }

    fn moved(&self, records: &Records) -> Option<Arc<dyn Mesh>> {
        if self.frames.any_moves() { Some(Arc::new(self.mesh.moved(&records.positions()))) } else { None }
    }
}
