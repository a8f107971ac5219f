//! The step of a gas on a mesh, and what its reports say of the bodies.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec4};
use serde_json::json;

use super::boundary::Boundary;
use super::frames::{AleFramePose, Frames};
use super::mesh::AleMesh;
use super::units::Units;
use crate::case::Ale;
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::WORKGROUP;
use crate::solvers::unstructured::program::Store;
use crate::solvers::unstructured::{Discretization, KernelSchedule, Mesh, Records, ScheduleBuilder, Verdict, WallBody};

pub struct AleDiscretization {
    pub ale: Ale,
    pub mesh: Arc<AleMesh>,
    pub boundary: Boundary,
    pub bodies: Vec<WallBody>,
    pub frames: Frames,
    pub units: Units,
    pub probes: Vec<[f32; 2]>,
}

impl Discretization for AleDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let offsets = builder.offsets;
        let origin = offsets.origin.truncate();
        let Self { ale, mesh, bodies, frames, .. } = self;
        let program = &mut builder.program;
        let context = self.context(&offsets);
        let count = mesh.count();
        let on_boundary = mesh.numbering.on_boundary;
        let moving_elements = self.moving_elements();
        let moves = !frames.leaders.is_empty();
        let (mounts, poses) = frames.tables(ale, bodies, &self.units, origin)?;
        let copies = [0, 1].map(|_| program.zeros("gas", if ale.is_isothermal() { 13 } else { 22 } * count));
        let poses = program.table("poses", &poses);
        let journal = program.zeros("journal", 2);
        let stresses = program.zeros("stresses", 4 * on_boundary);
        let loads = program.zeros("loads", 4 * bodies.len());
        let shapes = program.table("elements", &self.shapes());
        let common = [
            ("setup", program.table("setup", &[self.setup()])),
            ("topology", program.table("elements", &self.topology())),
            ("anchors", program.table("nodes", &self.anchors(origin))),
            ("mounts", program.table("mounts", &mounts)),
            ("moving_elements", program.table("elements that move", &moving_elements)),
            ("probes", program.table("probes", &self.probes)),
            ("shapes", shapes),
            ("poses", poses),
            ("journal", journal),
            ("stresses", stresses),
            ("loads", loads),
        ];
        let members = |(frame, &leader): (usize, &usize)| {
            let linked = (0..bodies.len()).filter(|&body| body != leader && frames.of_body[body] == frame);
            [leader].into_iter().chain(linked).collect()
        };
        let [of_bodies, of_frames] = [
            self.facets((0..bodies.len()).map(|body| vec![body])),
            self.facets((1..).zip(&frames.leaders).map(members)),
        ]
        .map(|(spans, facets)| {
            [("spans", program.table("walls", &spans)), ("facets", program.table("walls", &facets))]
        });

        // A launch for each copy that may hold the present state, unless it has no threads.
        let mut both = |(name, on_boundary): (&str, bool), more: &[(&'static str, Store)], threads: usize| {
            let shader = (threads > 0).then(|| {
                builder.shader(
                    &format!("solvers/unstructured/ale/{name}"),
                    &[&context, &json!({ "on_boundary": on_boundary })],
                )
            });
            shader
                .transpose()
                .map(|own| own.map(|shader| builder.launch_both(&shader, copies, &[&common, more], threads)))
        };
        let workgroups = |count: usize| count * WORKGROUP as usize;
        let move_mesh = both(("move_mesh", false), &[], moving_elements.len())?;
        let step = [
            both(("move_bodies", false), &of_frames, workgroups(frames.leaders.len()))?,
            both(("stream", true), &[], on_boundary)?,
            both(("stream", false), &[], count - on_boundary)?,
            move_mesh,
            both(("collide", false), &[], if ale.is_isothermal() { 0 } else { count })?,
        ];
        let observe = [
            both(("observe", false), &[], count)?,
            both(("loads", false), &of_bodies, workgroups(bodies.len()))?,
            both(("find_probes", false), &[], if moves { workgroups(self.probes.len()) } else { 0 })?,
        ];
        let start = [move_mesh, both(("start", false), &[], count)?];
        let state = |copy: usize| {
            vec![
                ("gas", copies[copy]),
                ("stresses", stresses),
                ("poses", poses),
                ("elements", shapes),
                ("journal", journal),
            ]
        };
        Ok(KernelSchedule {
            start: start.iter().flatten().map(|launches| launches[1]).collect(),
            step: [0, 1].map(|copy| step.iter().flatten().map(|launches| launches[copy]).collect()),
            observe: [0, 1].map(|copy| observe.iter().flatten().map(|launches| launches[copy]).collect()),
            reports: vec![loads, poses, journal],
            kept: [0, 1].map(state),
        })
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let units = &self.units;
        let mut verdict = Verdict::default();
        let vector = |words: &[f32]| Vec4::from_slice(words).truncate().as_dvec3();
        let lengths = DVec3::new(units.length, units.length, 1.0);
        for (number, (body, &frame)) in self.bodies.iter().zip(&self.frames.of_body).enumerate() {
            let load = reports.first().map_or(DVec3::ZERO, |loads| vector(&loads[4 * number..]));
            let load = load * units.pressure() * units.length * DVec3::new(1.0, 1.0, units.length);
            let pose = reports.get(1).map_or(AleFramePose::default(), |poses| bytemuck::cast_slice(poses)[frame]);
            let place = (vector(&pose.place) + vector(&pose.position_low)) * lengths;
            let rate = (vector(&pose.rate) + vector(&pose.velocity_low)) * lengths / units.time_step();
            let hub = frame.checked_sub(1).map_or(body.pivot, |own| self.bodies[self.frames.leaders[own]].pivot);
            let arm = DVec2::from_angle(place.z).rotate(body.pivot - hub);
            verdict.settling.push(body.put_load(load, put));
            body.put_motion(hub + place.truncate() + arm, rate.truncate() + rate.z * arm.perp(), put);
            body.put_turning(place.z, rate.z, put);
        }
        let [folded, squeezed] =
            [0, 1].map(|n| reports.get(2).and_then(|journal| (journal[n].to_bits() as usize).checked_sub(1)));
        let quads = &self.mesh.quads;
        let middle = |element: usize| self.mesh.quads.element(element).0[4];
        verdict.breakdown = folded.map(|element| {
            (middle(element).extend(0.0), format!("element {} has folded; it started", quads.tags[element]))
        });
        verdict.warning = squeezed.map(|element| {
            format!(
                "element {} was squeezed so far that populations pass through it in a step: widen the body's `blend`, or lower `numerics.courant`",
                quads.tags[element]
            )
        });
        verdict
    }

    fn moved(&self, records: &Records) -> Option<Arc<dyn Mesh>> {
        (!self.frames.leaders.is_empty()).then(|| Arc::new(self.mesh.moved(&records.positions())) as _)
    }
}
