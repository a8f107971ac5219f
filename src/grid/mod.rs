//! How the cells of a domain are cut up, refined, addressed and interpolated.

mod adapt;
mod blocks;
mod coalescence;
mod concat;
mod hierarchy;
mod interpolation;
pub mod lattice;
mod level;
mod nesting;
mod parent_child;
mod partition;
mod paths;
mod region;
mod sections;
mod slabs;
mod stencil;
mod table;
#[cfg(test)]
mod tests;
mod tiling;
mod tracking;
mod zones;

pub use self::adapt::{IndicatorValue, Indicators, RefinementPolicy};
pub use self::blocks::{BlockGrid, SavedBlocks};
pub use self::coalescence::{CoalescenceStencil, coalescence_stencils};
pub use self::concat::par_concat;
pub use self::hierarchy::{Block, BlockLevel, Hierarchy};
pub use self::interpolation::{InterpolationStencil, NO_CELL};
pub use self::level::{BoxGrid, Grid, Level};
pub use self::nesting::BlockSets;
pub use self::parent_child::ParentChildStencil;
pub use self::partition::Partition;
pub use self::paths::is_joined;
pub use self::region::Region;
pub use self::sections::Sections;
pub use self::slabs::{Slab, Slabs};
pub use self::stencil::Stencil;
pub use self::table::{BlockTable, LevelOffsets, neighbors};
pub use self::tiling::{Tiling, neighbor_number};
pub use self::tracking::Margin;
pub use self::zones::{Zones, solids_of};
