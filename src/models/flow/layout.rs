//! Where the populations lie: in the slabs of a box, or in a pool of blocks.

use serde_json::{Value, json};

use super::chores::Averaging;
use super::plan::FlowPlan;
use super::pool::PoolLayout;
use super::slab_layout::BoxLayout;
use crate::error::Result;
use crate::gpu::Limits;
use crate::grid::{Grid, Slab};

pub enum Layout {
    Box(BoxLayout),
    Pool(PoolLayout),
}

impl Layout {
    pub fn new(plan: &FlowPlan, grid: &Grid, limits: &Limits) -> Result<Self> {
        let widest = Averaging::bytes_per_cell(&plan.output);
        Ok(match grid.blocks() {
            None => Self::Box(BoxLayout::new(
                (&plan.domain, plan.partition.band(0)),
                &plan.lattice,
                plan.numerics.storage,
                widest,
                limits,
            )?),
            Some(blocks) => Self::Pool(PoolLayout::new(plan, blocks, widest, limits)?),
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
