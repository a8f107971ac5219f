//! The cycle of the blocks: each takes its rim from the others, and then its own steps.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde_json::{Value, json};

use super::boundary::{BlockMesh, NodeRole};
use super::context::number_of;
use super::differences;
use super::overlap::{Blocks, HybridDonorStencil};
use super::time_steps::BlockStepping;
use crate::case::{BlockKind, Equation, Hybrid};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::wgsl::{vec2f, vec2i, vec4u};
use crate::gpu::{WORKGROUP, shader_struct};
use crate::solvers::unstructured::program::{Launch, Names, Store};
use crate::solvers::unstructured::{Discretization, KernelSchedule, ScheduleBuilder, Verdict, WallBody};

/// The nodes along a side of a tile, and the steps that it takes at once. See `shaders/solvers/unstructured/hybrid/d2q4/tiled.wgsl`.
const TILE: usize = 32;
const DEPTH: usize = 4;

shader_struct! {
    /// See `shaders/solvers/unstructured/hybrid/core.wgsl`.
    HybridSetup {
        /// The first entry of each side.
        starts: vec4u,
        counts: vec2i,
        step: vec2f,
        origin: vec2f,
        /// That of Burgers' equation.
        direction: vec2f,
        count: u32,
        /// Its first record.
        first: u32,
        time_step: f32,
        viscosity: f32,
        /// Of a lattice: its speed, its relaxation time less 1/2, and the cells that a population crosses in a step.
        speed: f32,
        tau_minus_half: f32,
        reach: f32,
        /// A change of a lattice's density by 1, and the pressure at a density of 1.
        pressure: f32,
        reference_pressure: f32,
        tolerance: f32,
        modes: u32,
        spare: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/hybrid/core.wgsl`.
    HybridBoundaryEntry {
        position: vec2f,
        node: u32,
        inner: u32,
        source: u32,
        spare: u32,
    }
}

pub struct HybridDiscretization {
    pub hybrid: Hybrid,
    pub blocks: Arc<Blocks>,
    /// For each block: what its rim starts with, and what each other block gives to that.
    pub boundary_values: Vec<Vec<[f64; 4]>>,
    pub donor_stencils: Vec<Vec<Vec<HybridDonorStencil>>>,
    pub steppings: Vec<BlockStepping>,
    /// The speed and the relaxation time of each block that is a lattice.
    pub lattices: Vec<Option<[f64; 2]>>,
    pub pivots: Vec<DVec2>,
    /// The bodies that have a ring, each with its block.
    pub rings: Vec<(usize, WallBody)>,
    pub speed: f64,
    pub reference_pressure: f64,
}

/// A block in a program.
struct Part {
    context: Value,
    names: Names,
    /// A lattice has two copies of its state, and steps from one to the other.
    copies: [Store; 2],
    given: Store,
}

impl Part {
    fn launch(
        &self,
        builder: &mut ScheduleBuilder,
        (name, more): (&str, Value),
        names: &[(&'static str, Store)],
        threads: usize,
    ) -> Result<[Launch; 2]> {
        let shader = builder.shader(&format!("solvers/unstructured/hybrid/{name}"), &[&self.context, &more])?;
        Ok(builder.launch_both(&shader, self.copies, &[&self.names, names], threads))
    }
}

impl HybridDiscretization {
    fn part(&self, block: usize, builder: &mut ScheduleBuilder, journal: Store) -> Part {
        let offsets = builder.offsets;
        let mesh @ BlockMesh { grid, .. } = &self.blocks.all[block];
        let program = &mut builder.program;
        let liquid = self.hybrid.equation.liquid();
        let [speed, time] = self.lattices[block].unwrap_or([1.0; 2]);
        let count = grid.count();
        let has_stream = liquid.is_some() && !mesh.is_lattice();
        let (modes, basis) = if has_stream {
            differences::modes(grid, 1 - differences::line_axis(&self.hybrid, mesh))
        } else {
            Default::default()
        };
        let setup = HybridSetup {
            starts: mesh.starts,
            counts: grid.counts.into(),
            step: grid.step.as_vec2().into(),
            origin: grid.origin.as_vec2().into(),
            direction: if let Equation::Burgers(burgers) = &self.hybrid.equation {
                burgers.direction.as_vec2().into()
            } else {
                [0.0; 2]
            },
            count: count as u32,
            first: self.blocks.firsts[block] as u32,
            time_step: self.steppings[block].time_step as f32,
            viscosity: self.hybrid.equation.viscosity() as f32,
            speed: speed as f32,
            tau_minus_half: (time - 0.5) as f32,
            reach: if let BlockKind::Lattice { reach, .. } = mesh.block.kind { reach as f32 } else { 1.0 },
            pressure: (liquid.map_or(1.0, |liquid| liquid.density) * speed * speed / 3.0) as f32,
            reference_pressure: self.reference_pressure as f32,
            tolerance: (self.hybrid.settle_first.unwrap_or(0.0) * self.speed) as f32,
            modes: modes as u32,
            spare: 0,
        };
        let entry = |own: &super::boundary::BoundaryEntry| HybridBoundaryEntry {
            position: (own.position - offsets.origin.truncate()).as_vec2().into(),
            node: own.nodes[0] as u32,
            inner: own.nodes[1] as u32,
            source: number_of(own.source) as u32,
            spare: 0,
        };
        let role =
            |role: &NodeRole| [NodeRole::Idle, NodeRole::Inner].iter().position(|own| own == role).unwrap_or(2) as u32;
        let roles: Vec<u32> = mesh.roles.iter().filter(|_| liquid.is_some() && mesh.is_lattice()).map(role).collect();
        let given = program.table(
            "rim",
            &self.boundary_values[block].iter().map(|own| own.map(|value| value as f32)).collect::<Vec<_>>(),
        );
        let copies = match mesh.is_lattice() {
            true => [0, 1].map(|_| program.zeros("populations", if liquid.is_some() { 9 } else { 5 } * count)),
            false => [program.zeros("fields", 2 * count); 2],
        };
        let names = vec![
            ("setup", program.table("setup", &[setup])),
            ("entries", program.table("rim", &mesh.entries.iter().map(entry).collect::<Vec<_>>())),
            ("roles", program.table("roles of nodes", &roles)),
            ("basis", program.table("modes", &basis)),
            ("work", program.zeros("changes", if mesh.is_lattice() { 0 } else { 2 * count })),
            ("sweeps", program.zeros("lines", if mesh.is_lattice() { 0 } else { 4 * count })),
            ("boundary_values", given),
            ("journal", journal),
        ];
        Part { context: self.context(block, &offsets), names, copies, given }
    }

    /// How often in a cycle a block takes several steps in tiles, and how often just one.
    fn passes(&self, block: usize) -> [usize; 2] {
        let BlockMesh { block: own, grid, .. } = &self.blocks.all[block];
        let steps = self.steppings[block].steps as usize;
        let is_plain =
            self.hybrid.equation.liquid().is_none() && matches!(own.kind, BlockKind::Lattice { reach: 1.0, .. });
        let has_tiles = is_plain && grid.counts.min_element() >= TILE as i32 && !self.varies(block);
        if has_tiles { [steps / DEPTH, steps % DEPTH] } else { [0, steps] }
    }

    /// What sets a block up, and one of its steps; each for either copy of its state.
    fn method(&self, block: usize, part: &Part, builder: &mut ScheduleBuilder) -> Result<[Vec<[Launch; 2]>; 2]> {
        let mesh = &self.blocks.all[block];
        let is_flow = self.hybrid.equation.liquid().is_some();
        let count = mesh.grid.count();
        let counts = mesh.grid.counts.as_usizevec2();
        let mut launch = |name: &str, axis: usize, threads: usize| {
            part.launch(builder, (name, json!({ "axis": axis })), &[], threads)
        };
        let mut start = vec![launch("start", 0, count)?];
        let mut step = Vec::new();
        match (mesh.is_lattice(), is_flow) {
            (true, true) => {
                step.extend([launch("d2q9/stream_collide", 0, count)?, launch("d2q9/boundary", 0, mesh.entries.len())?])
            }
            (true, false) => step.push(launch("d2q4/step", 0, count)?),
            (false, _) => {
                step.extend([launch("differences/sweep", 0, counts.y)?, launch("differences/sweep", 1, counts.x)?])
            }
        }
        if is_flow && !mesh.is_lattice() {
            let along = differences::line_axis(&self.hybrid, mesh);
            let solve = [
                launch("differences/boundary_psi", 0, 1)?,
                launch("differences/residual", 0, count)?,
                launch("differences/to_modes", 0, count)?,
                launch("differences/mode_lines", along, counts[1 - along])?,
                launch("differences/from_modes", 0, count)?,
            ];
            [&mut start, &mut step].into_iter().for_each(|work| work.extend(solve));
        }
        Ok([start, step])
    }
}

impl Discretization for HybridDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let journal = builder.program.zeros("journal", 2);
        let all = &self.blocks.all;
        let parts: Vec<Part> = (0..all.len()).map(|block| self.part(block, builder, journal)).collect();
        let mut schedule = KernelSchedule {
            reports: vec![journal],
            kept: [0, 1].map(|_| vec![("journal", journal)]),
            ..KernelSchedule::default()
        };
        // The copy that holds a block's state, after this many cycles.
        let copy = |block: usize, cycles: usize| cycles * self.passes(block).iter().sum::<usize>() % 2;
        let plain = |name: &'static str| (name, json!({}));
        for (block, (part, mesh)) in parts.iter().zip(all).enumerate() {
            let count = mesh.grid.count();
            let steps = self.steppings[block].steps;
            let [start, step] = self.method(block, part, builder)?;
            schedule.start.extend(start.iter().map(|launches| launches[1]));
            for (donor, donor_stencils) in self.donor_stencils[block].iter().enumerate().filter(|own| !own.1.is_empty())
            {
                let names = [
                    ("donor_stencils", builder.program.table("overlap", donor_stencils)),
                    ("receiver_values", part.given),
                ];
                let give = parts[donor].launch(builder, plain("interpolate_overlap"), &names, donor_stencils.len())?;
                (0..2).for_each(|parity| {
                    schedule.step[parity].push(give[copy(donor, parity + usize::from(donor < block))])
                });
            }
            let [tiled, single] = self.passes(block);
            if tiled > 0 {
                let tiles = mesh.grid.counts.to_array().map(|count| (count as usize).div_ceil(TILE - 2 * DEPTH));
                let shape = json!({ "tile": TILE, "depth": DEPTH });
                let threads = tiles[0] * tiles[1] * WORKGROUP as usize;
                let launches = part.launch(builder, ("d2q4/tiled", shape), &[], threads)?;
                for (parity, cycle) in schedule.step.iter_mut().enumerate() {
                    cycle.extend((0..tiled).map(|done| launches[(copy(block, parity) + done) % 2]));
                }
            }
            for done in tiled..tiled + single {
                if self.varies(block) {
                    let names =
                        [("cycle_fraction", builder.program.table("time", &[[(done + 1) as f32 / steps as f32; 4]]))];
                    let faces = part.launch(builder, plain("faces"), &names, mesh.entries.len())?;
                    schedule.step.iter_mut().for_each(|cycle| cycle.push(faces[0]));
                }
                (0..2).for_each(|parity| {
                    schedule.step[parity].extend(step.iter().map(|launches| launches[(copy(block, parity) + done) % 2]))
                });
            }
            let mut kept = vec![("rim", part.given)];
            let mut observe = vec![part.launch(builder, plain("observe"), &[], count)?];
            if self.hybrid.settle_first.is_some() {
                kept.push(("last values", builder.program.zeros("last values", 2 * count)));
                let settle = part.launch(builder, plain("detect_change"), &[("last", kept[1].1)], count)?;
                (0..2).for_each(|parity| schedule.step[parity].push(settle[copy(block, parity + 1)]));
            }
            if mesh.grid.pole.is_some() {
                schedule.reports.push(builder.program.zeros("tractions", 2 * mesh.grid.counts.y as usize));
                let names = [("tractions", schedule.reports[schedule.reports.len() - 1])];
                observe.push(part.launch(
                    builder,
                    plain("differences/tractions"),
                    &names,
                    mesh.grid.counts.y as usize,
                )?);
            }
            for parity in 0..2 {
                schedule.observe[parity].extend(observe.iter().map(|launches| launches[copy(block, parity)]));
                schedule.kept[parity].extend([("block", part.copies[copy(block, parity)])].iter().chain(&kept));
            }
        }
        if self.hybrid.settle_first.is_some() {
            let judge = builder.launch(
                &builder.shader("solvers/unstructured/hybrid/update_coupling", &[])?,
                &[&[("journal", journal)]],
                1,
            );
            schedule.step.iter_mut().for_each(|cycle| cycle.push(judge));
        }
        Ok(schedule)
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let mut verdict = Verdict::default();
        if self.hybrid.settle_first.is_some() {
            let is_coupled = reports.first().is_some_and(|journal| journal[0].to_bits() > 0);
            put(&["coupled"], is_coupled.into());
            // No state is steady before the blocks have met.
            verdict.settling.push(is_coupled.into());
            verdict.residual = if is_coupled { 0.0 } else { f64::INFINITY };
        }
        let viscosity = self.hybrid.equation.liquid().map_or(0.0, |liquid| liquid.density * liquid.viscosity);
        for (n, (block, body)) in self.rings.iter().enumerate() {
            let grid = &self.blocks.all[*block].grid;
            let mut load = DVec3::ZERO;
            for (node, own) in reports.get(1 + n).into_iter().flat_map(|all| all.chunks(2).enumerate()) {
                let arm = grid.position(DVec2::Y * node as f64) - body.centroid;
                load += viscosity
                    * grid.step.y
                    * (arm.perp() * f64::from(own[0])).extend(arm.length_squared() * f64::from(own[1]));
            }
            verdict
                .settling
                .push(body.put_load(load + DVec3::Z * (body.centroid - body.pivot).perp_dot(load.truncate()), put));
            body.put_motion(body.pivot, DVec2::ZERO, put);
        }
        verdict
    }
}
