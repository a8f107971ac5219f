//! The boundary conditions: the links that streaming cannot fill, and the loads on the walls.

mod build;
pub mod conditions;
pub mod faces;
mod level_boundaries;
pub mod loads;
pub mod outer_cells;
mod persistent_state;
pub mod surface_output;
mod surfaces;
mod wall_layout;
pub mod wall_lists;
mod wall_passes;

pub use self::build::{BoundaryBuilder, ClaimedLists};
pub use self::level_boundaries::Boundaries;
pub use self::persistent_state::{BoundaryState, StateKey, StateKind};
pub use self::wall_layout::WallLayout;
pub use self::wall_passes::{Sampling, WallPasses};
