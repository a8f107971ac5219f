//! The buffers of one block, and the passes of its method.

use serde::Serialize;

use super::context::Method;
use super::differences::{self, Modes};
use super::kernels::HybridDiscretization;
use super::time_steps::LatticeScales;
use crate::case::Equation;
use crate::error::Result;
use crate::field::{FieldSpec, NodeField, Precision};
use crate::gpu::wgsl::{vec2f, vec2i, vec4f, vec4u};
use crate::gpu::{Buffer, ByParity, Pass, WORKGROUP, shader_struct};
use crate::solvers::unstructured::{BoundKernels, D2Q9_POPULATIONS, ScheduleBuilder, section, unknowns};

/// Temporal blocking, in `d2q4/tiled.wgsl`: the nodes along a side of a tile, and the steps that it takes at once.
const TILE: usize = 32;
const TILE_DEPTH: usize = 4;
/// The nodes along a side of a tile that are still valid after those steps.
const TILE_INTERIOR: usize = TILE - 2 * TILE_DEPTH;
pub const D2Q4_ARRAYS: D2Q4Arrays = D2Q4Arrays { populations: 4, sum: 4, count: 5 };
pub const DIFFERENCE_ARRAYS: DifferenceArrays = DifferenceArrays { z: 0, psi: 1, count: 2 };

/// The state of a D2Q4 block, as arrays with a value for each node.
#[derive(Serialize)]
pub struct D2Q4Arrays {
    /// The count of populations, whose arrays come first.
    populations: usize,
    /// The array of their sum.
    sum: usize,
    count: usize,
}

/// The state of a finite-difference block, as arrays with a value for each node. The first is u or the vorticity.
#[derive(Serialize)]
pub struct DifferenceArrays {
    /// The array of the vorticity, or of Burgers' u.
    z: usize,
    /// The array of the stream function.
    psi: usize,
    count: usize,
}

shader_struct! {
    /// The constants of one block.
    HybridSetup {
        /// The first boundary entry of each side.
        starts: vec4u,
        /// The nodes along each axis.
        counts: vec2i,
        step: vec2f,
        origin: vec2f,
        /// The direction of convection in Burgers' equation.
        direction: vec2f,
        /// The count of nodes.
        count: u32,
        /// The block's first record.
        first: u32,
        time_step: f32,
        viscosity: f32,
        /// The speed of a lattice's populations.
        speed: f32,
        tau_minus_half: f32,
        /// The cells that a population crosses in a step.
        reach: f32,
        /// The pressure that changes a lattice's density by 1.
        pressure: f32,
        /// The pressure at which a lattice's density is 1.
        reference_pressure: f32,
        /// A block that changes by less than this in a cycle is steady.
        tolerance: f32,
        /// The modes of the Poisson solver.
        modes: u32,
        tiles_along_x: u32,
    }
}

shader_struct! {
    /// A `BoundaryEntry` as kernels have it.
    HybridBoundaryEntry {
        position: vec2f,
        node: u32,
        inner: u32,
        source: u32,
        spare: u32,
    }
}

#[derive(Serialize)]
struct AlongAxis {
    axis: usize,
}

#[derive(Serialize)]
struct TileShape {
    side: usize,
    depth: usize,
    interior: usize,
}

/// A block on a device. Its passes go by the parity of how often its state has changed copies.
pub struct BlockPasses {
    pub kernels: BoundKernels,
    /// A lattice steps from one copy to the other. Finite differences have one copy.
    pub state: NodeField,
    /// With `settle_first`, the values after the cycle before.
    pub last_values: Option<NodeField>,
    pub boundary_values: Buffer,
    pub start: ByParity,
    pub step: ByParity,
    /// Takes [`TILE_DEPTH`] steps, and changes copies once.
    pub tiled_steps: ByParity,
    /// How often a cycle runs `tiled_steps`.
    pub tiled_count: usize,
    /// How often a cycle then runs `step`.
    pub single_count: usize,
}

pub fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/hybrid/{name}"))
}

impl BlockPasses {
    /// How often the state changes copies in a cycle.
    pub fn swaps(&self) -> usize {
        self.tiled_count + self.single_count
    }
}

impl HybridDiscretization {
    /// The tiles that cover a block, along each axis.
    fn tiles(&self, block: usize) -> [usize; 2] {
        self.blocks.all[block].grid.counts.to_array().map(|count| (count as usize).div_ceil(TILE_INTERIOR))
    }

    fn uses_tiles(&self, block: usize) -> bool {
        self.method(block) == Method::D2Q4
            && self.steppings[block].lattice.is_some_and(|lattice| lattice.reach == 1.0)
            && self.blocks.all[block].grid.counts.min_element() >= TILE as i32
            && !self.varies(block)
    }

    fn has_stream_function(&self, block: usize) -> bool {
        self.method(block) == Method::Differences && self.hybrid.equation.liquid().is_some()
    }

    fn setup(&self, block: usize, modes: &Modes) -> HybridSetup {
        let mesh = &self.blocks.all[block];
        let equation = &self.hybrid.equation;
        let stepping = self.steppings[block];
        let lattice = stepping.lattice.unwrap_or(LatticeScales { speed: 1.0, relaxation_time: 1.0, reach: 1.0 });
        let density = equation.liquid().map_or(1.0, |liquid| liquid.density);
        HybridSetup {
            starts: mesh.starts,
            counts: mesh.grid.counts.into(),
            step: mesh.grid.step.as_vec2().into(),
            origin: mesh.grid.origin.as_vec2().into(),
            direction: match equation {
                Equation::Burgers(burgers) => burgers.direction.as_vec2().into(),
                Equation::Flow(_) => [0.0; 2],
            },
            count: mesh.grid.count() as u32,
            first: self.blocks.firsts[block] as u32,
            time_step: stepping.time_step as f32,
            viscosity: equation.viscosity() as f32,
            speed: lattice.speed as f32,
            tau_minus_half: (lattice.relaxation_time - 0.5) as f32,
            reach: lattice.reach as f32,
            pressure: (density * lattice.speed * lattice.speed / 3.0) as f32,
            reference_pressure: self.reference_pressure as f32,
            tolerance: (self.hybrid.settle_first.unwrap_or(0.0) * self.speed) as f32,
            modes: modes.count as u32,
            tiles_along_x: self.tiles(block)[0] as u32,
        }
    }

    /// Allocates the tables and the scratch arrays of a block, and binds them.
    fn block_kernels(
        &self,
        block: usize,
        fields: &[&NodeField],
        builder: &mut ScheduleBuilder,
    ) -> Result<BoundKernels> {
        let mesh = &self.blocks.all[block];
        let origin = builder.offsets.origin.truncate();
        let mut modes = Modes::default();
        if self.has_stream_function(block) {
            modes = Modes::new(&mesh.grid, 1 - differences::line_axis(&self.hybrid, mesh));
        }
        let mut roles = Vec::new();
        if self.method(block) == Method::D2Q9 {
            roles.extend(mesh.roles.iter().map(|role| role.code()));
        }
        let entries = mesh.entries.iter().map(|entry| HybridBoundaryEntry {
            position: (entry.position - origin).as_vec2().into(),
            node: entry.node as u32,
            inner: entry.inner as u32,
            source: entry.source.number() as u32,
            spare: 0,
        });
        let scratch_nodes = if mesh.is_lattice() { 0 } else { mesh.grid.count() };
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup(block, &modes)])?),
            ("entries", &builder.table("rim", &entries.collect::<Vec<_>>())?),
            ("roles", &builder.table("roles of nodes", &roles)?),
            ("basis", &builder.table("modes", &modes.table)?),
            ("sweeps", &builder.zeros::<vec4f>("lines", scratch_nodes)?),
        ];
        let right_sides = builder.field(FieldSpec::new("right_sides", 1, Precision::F32), scratch_nodes)?;
        let amplitudes = builder.field(FieldSpec::new("amplitudes", 1, Precision::F32), scratch_nodes)?;
        let fields = [fields, &[&right_sides, &amplitudes]].concat();
        Ok(builder.kernels(&self.context(block, &builder.offsets), &fields, &buffers))
    }

    /// Solves the Poisson equation for the stream function.
    fn poisson_solve(&self, block: usize, kernels: &BoundKernels) -> Result<ByParity> {
        let mesh = &self.blocks.all[block];
        let count = mesh.grid.count();
        let lines = mesh.grid.counts[1 - differences::line_axis(&self.hybrid, mesh)] as usize;
        Ok(ByParity::from_iter([
            kernels.dispatch(&pass("differences/boundary_psi"), 1)?,
            kernels.dispatch(&pass("differences/residual"), count)?,
            kernels.dispatch(&pass("differences/to_modes"), count)?,
            kernels.dispatch(&pass("differences/mode_lines"), lines)?,
            kernels.dispatch(&pass("differences/from_modes"), count)?,
        ]))
    }

    /// One step of the transport equation.
    fn transport_step(&self, block: usize, kernels: &BoundKernels) -> Result<ByParity> {
        let mesh = &self.blocks.all[block];
        let count = mesh.grid.count();
        let counts = mesh.grid.counts.as_usizevec2();
        Ok(match self.method(block) {
            Method::D2Q9 => ByParity::from_iter([
                kernels.dispatch(&pass("d2q9/stream_collide"), count)?,
                kernels.dispatch(&pass("d2q9/boundary"), mesh.entries.len())?,
            ]),
            Method::D2Q4 => kernels.dispatch(&pass("d2q4/step"), count)?,
            Method::Differences => ByParity::from_iter([
                kernels.dispatch(&pass("differences/sweep").with(&AlongAxis { axis: 0 }), counts.y)?,
                kernels.dispatch(&pass("differences/sweep").with(&AlongAxis { axis: 1 }), counts.x)?,
            ]),
        })
    }

    /// `status` is the `HybridStatus` that all blocks share.
    pub fn block_passes(&self, block: usize, status: &Buffer, builder: &mut ScheduleBuilder) -> Result<BlockPasses> {
        let count = self.blocks.all[block].grid.count();
        let values: Vec<vec4f> =
            self.boundary_values[block].iter().map(|value| value.map(|word| word as f32)).collect();
        let boundary_values = builder.table("rim", &values)?;
        let spec = match self.method(block) {
            Method::D2Q9 => unknowns(D2Q9_POPULATIONS, section::HYBRID_BLOCK).double_buffered(),
            Method::D2Q4 => unknowns(D2Q4_ARRAYS.count, section::HYBRID_BLOCK).double_buffered(),
            Method::Differences => unknowns(DIFFERENCE_ARRAYS.count, section::HYBRID_BLOCK),
        };
        let state = builder.field(spec, count)?;
        let mut last_values = None;
        if self.hybrid.settle_first.is_some() {
            let spec = FieldSpec::new("last_values", 1, Precision::Vec2F32).saved_as(section::HYBRID_LAST_VALUES);
            last_values = Some(builder.field(spec, count)?);
        }
        let fields: Vec<&NodeField> = [&state].into_iter().chain(&last_values).collect();
        let buffers = [("boundary_values", &boundary_values), ("status", status)];
        let kernels = self.block_kernels(block, &fields, builder)?.with(&buffers);

        let mut start = kernels.dispatch(&pass("start"), count)?;
        let mut step = self.transport_step(block, &kernels)?;
        if self.has_stream_function(block) {
            let solve = self.poisson_solve(block, &kernels)?;
            start.extend(solve.clone());
            step.extend(solve);
        }
        let steps = self.steppings[block].steps as usize;
        let tiled_count = if self.uses_tiles(block) { steps / TILE_DEPTH } else { 0 };
        let mut tiled_steps = ByParity::default();
        if tiled_count > 0 {
            let tiled = pass("d2q4/tiled").with(&TileShape { side: TILE, depth: TILE_DEPTH, interior: TILE_INTERIOR });
            let tiles: usize = self.tiles(block).iter().product();
            tiled_steps = kernels.dispatch(&tiled, tiles * WORKGROUP as usize)?;
        }
        let single_count = steps - TILE_DEPTH * tiled_count;
        Ok(BlockPasses {
            kernels,
            state,
            last_values,
            boundary_values,
            start,
            step,
            tiled_steps,
            tiled_count,
            single_count,
        })
    }
}
