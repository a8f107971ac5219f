//! The cycle of the blocks, a multiplicative Schwarz iteration: each block in turn interpolates its boundary from the
//! others, and then takes its steps. One cycle is one time step of the solver.

use std::sync::Arc;

use glam::{DVec2, DVec3};

use super::block_passes::{BlockPasses, pass};
use super::overlap::{Blocks, HybridDonorStencil};
use super::time_steps::BlockStepping;
use crate::case::Hybrid;
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::gpu::wgsl::{atomic, vec2f};
use crate::gpu::{ByParity, shader_struct};
use crate::solvers::unstructured::{Discretization, KernelSchedule, ScheduleBuilder, WallBody, after_swaps, section};

const STATUS: MeasurementKey = MeasurementKey::new("status");
/// Numbered by the block.
const TRACTIONS: MeasurementKey = MeasurementKey::new("tractions");

shader_struct! {
    /// The progress of `settle_first`. Each field is 0 or 1.
    HybridStatus {
        /// Whether the blocks exchange their boundary values yet.
        coupled: atomic<u32>,
        /// Whether any block has changed in this cycle.
        changed: atomic<u32>,
    }
}

/// A body with a polar block round it.
pub struct Ring {
    pub block: usize,
    pub body: WallBody,
}

pub struct HybridDiscretization {
    pub hybrid: Hybrid,
    pub blocks: Arc<Blocks>,
    /// For each block and boundary entry, at t = 0: the velocity, the vorticity and the pressure; or u and zeros.
    pub boundary_values: Vec<Vec<[f64; 4]>>,
    /// By receiving block, and then by donor.
    pub donor_stencils: Vec<Vec<Vec<HybridDonorStencil>>>,
    pub steppings: Vec<BlockStepping>,
    /// The pivot of each body.
    pub pivots: Vec<DVec2>,
    pub rings: Vec<Ring>,
    /// The reference speed.
    pub speed: f64,
    /// The pressure at a lattice density of 1, less the records' offset.
    pub reference_pressure: f64,
}

impl HybridDiscretization {
    /// Interpolates the boundary of `receiver` from the other blocks.
    fn exchange(&self, receiver: usize, blocks: &[BlockPasses], builder: &mut ScheduleBuilder) -> Result<ByParity> {
        let mut work = ByParity::default();
        for (number, (donor, stencils)) in blocks.iter().zip(&self.donor_stencils[receiver]).enumerate() {
            if stencils.is_empty() {
                continue;
            }
            let buffers = [
                ("donor_stencils", &builder.table("overlap", stencils)?),
                ("receiver_values", &blocks[receiver].boundary_values),
            ];
            let interpolate = donor.kernels.with(&buffers).dispatch(&pass("interpolate_overlap"), stencils.len())?;
            // An earlier block has already taken the steps of this cycle.
            let done = if number < receiver { donor.swaps() } else { 0 };
            work.extend(after_swaps(&interpolate, donor.swaps(), done));
        }
        Ok(work)
    }

    /// The steps of a block in one cycle.
    fn advance(&self, block: usize, passes: &BlockPasses, builder: &mut ScheduleBuilder) -> Result<ByParity> {
        let varies = self.varies(block);
        let mut work = ByParity::default();
        for done in 0..passes.swaps() {
            if varies {
                let fraction = (done + 1) as f32 / self.steppings[block].steps as f32;
                let kernels = passes.kernels.with(&[("cycle_fraction", &builder.table("time", &[[fraction; 4]])?)]);
                work.extend(kernels.dispatch(&pass("faces"), self.blocks.all[block].entries.len())?);
            }
            let step = if done < passes.tiled_count { &passes.tiled_steps } else { &passes.step };
            work.extend(after_swaps(step, passes.swaps(), done));
        }
        Ok(work)
    }

    fn add_block(
        &self,
        block: usize,
        blocks: &[BlockPasses],
        schedule: &mut KernelSchedule,
        builder: &mut ScheduleBuilder,
    ) -> Result<()> {
        let passes = &blocks[block];
        let grid = &self.blocks.all[block].grid;
        schedule.start.extend(passes.start.clone());
        schedule.step.extend(self.exchange(block, blocks, builder)?);
        schedule.step.extend(self.advance(block, passes, builder)?);
        schedule.save_field(&passes.state, passes.swaps());
        schedule.save(section::HYBRID_BOUNDARY_VALUES, &passes.boundary_values);

        let mut observe = passes.kernels.dispatch(&pass("observe"), grid.count())?;
        if let Some(last_values) = &passes.last_values {
            let detect_change = passes.kernels.dispatch(&pass("detect_change"), grid.count())?;
            schedule.step.extend(after_swaps(&detect_change, passes.swaps(), passes.swaps()));
            schedule.save_field(last_values, 0);
        }
        if grid.is_ring() {
            let wall_nodes = grid.counts.y as usize;
            let tractions = builder.zeros::<vec2f>("tractions", wall_nodes)?;
            let kernels = passes.kernels.with(&[("tractions", &tractions)]);
            observe.extend(kernels.dispatch(&pass("differences/tractions"), wall_nodes)?);
            schedule.monitor.add_buffer(TRACTIONS.nth(block), &tractions);
        }
        schedule.observe.extend(after_swaps(&observe, passes.swaps(), 0));
        Ok(())
    }

    /// The force on a ring's body, with the torque about its pivot as z. See `differences/tractions.wgsl`.
    fn ring_load(&self, Ring { block, body }: &Ring, measurements: &Measurements) -> DVec3 {
        let dynamic_viscosity = self.hybrid.equation.liquid().map_or(0.0, |liquid| liquid.density * liquid.viscosity);
        let grid = &self.blocks.all[*block].grid;
        let mut load = DVec3::ZERO;
        for (node, &[force, torque]) in measurements.values::<vec2f>(TRACTIONS.nth(*block)).iter().enumerate() {
            let arm = grid.position(DVec2::Y * node as f64) - body.centroid;
            let of_node = (arm.perp() * f64::from(force)).extend(arm.length_squared() * f64::from(torque));
            load += dynamic_viscosity * grid.step.y * of_node;
        }
        load + DVec3::Z * (body.centroid - body.pivot).perp_dot(load.truncate())
    }
}

impl Discretization for HybridDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let status = builder.zeros::<HybridStatus>("journal", 1)?;
        let mut blocks = Vec::new();
        for block in 0..self.blocks.all.len() {
            blocks.push(self.block_passes(block, &status, builder)?);
        }
        let mut schedule = KernelSchedule::default();
        schedule.monitor.add_buffer(STATUS, &status);
        schedule.save(section::STATUS, &status);
        for block in 0..blocks.len() {
            self.add_block(block, &blocks, &mut schedule, builder)?;
        }
        if self.hybrid.settle_first.is_some() {
            schedule.step.extend(blocks[0].kernels.dispatch(&pass("update_coupling"), 1)?);
        }
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        if self.hybrid.settle_first.is_some() {
            let is_coupled = measurements.value::<HybridStatus>(STATUS, 0).coupled > 0;
            series.put(&["coupled"], is_coupled.into());
            // No state is steady before the blocks are coupled.
            series.must_settle(is_coupled.into());
            series.sample.residual = if is_coupled { 0.0 } else { f64::INFINITY };
        }
        for ring in &self.rings {
            ring.body.put_load(self.ring_load(ring, measurements), series);
            ring.body.put_translation(ring.body.pivot, DVec2::ZERO, series);
        }
    }
}
