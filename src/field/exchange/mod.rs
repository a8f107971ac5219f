//! What slabs and ranks need of each other's cells.

mod ghost_cells;
mod halo;
mod layers;

pub use self::ghost_cells::{GhostCellExchange, Populations};
pub use self::halo::HaloExchange;
pub use self::layers::{ghost_layers, refresh_ghost_layers};
