//! What slabs and ranks need of each other's cells.

mod ghost_cells;
mod halo;

pub use self::ghost_cells::{GhostCellExchange, Populations};
pub use self::halo::HaloExchange;
