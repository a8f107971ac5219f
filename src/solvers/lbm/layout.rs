//! Where the populations lie: in the slabs of a box, or in a pool of blocks.

use serde_json::{Value, json};

use super::chores::Averaging;
use super::phases;
use super::plan::FlowPlan;
use super::pool::PoolLayout;
use super::slab_layout::BoxLayout;
use crate::error::{Error, Result};
use crate::gpu::Limits;
use crate::grid::{Grid, Slab};
use crate::words;

pub enum Layout {
    Box(BoxLayout),
    Pool(PoolLayout),
}

impl Layout {
    pub fn new(plan: &FlowPlan, grid: &Grid, limits: &Limits) -> Result<Self> {
        // A box has the nearest walls and the solid bits in one binding.
        let of_walls = if plan.numerics.wall_function { 5 } else { 0 };
        let widest = Averaging::bytes_per_cell(&plan.output).max(of_walls);
        let planes = phases::widest(plan);
        // Most kernels of two phases bind their planes, and some a pressure.
        let limits = &Limits { bindings: limits.bindings - 2 * u32::from(planes > 0), ..*limits };
        if grid.blocks().is_none() && planes * plan.domain.count() > limits.binding_bytes {
            let most = words::number((limits.binding_bytes / planes) as f64);
            return Err(Error::input(format!("the adapter's bindings hold {most} cells of these two phases"))
                .help("use a larger cell"));
        }
        Ok(match grid.blocks() {
            None => Self::Box(BoxLayout::new(
                (&plan.domain, plan.partition.layer_range(0)),
                &plan.lattice,
                plan.numerics.storage,
                widest,
                limits,
            )?),
            Some(blocks) => Self::Pool(PoolLayout::new(plan, blocks, widest.max(planes), limits)?),
        })
    }

    /// The layout of a box that has more than one slab, in all parts together.
    pub fn with_halos(&self) -> Option<&BoxLayout> {
        if let Self::Box(layout) = self { Some(layout).filter(|layout| layout.has_halos()) } else { None }
    }

    /// What the templates are told as `storage`. It is the same for every level of a pool.
    pub fn context(&self, slab: &Slab) -> Value {
        match self {
            Self::Box(layout) => json!(layout.of(slab)),
            Self::Pool(layout) => json!(layout),
        }
    }

    /// Slabs for which this is the same share their kernels.
    pub fn variant(&self, slab: &Slab) -> u32 {
        if matches!(self, Self::Box(_)) { slab.region.size[slab.axis] } else { 0 }
    }
}
