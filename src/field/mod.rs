//! Per-cell data on the device, for any solver. It knows no physics.
//!
//! A solver declares each of its fields once, as a [`FieldSpec`]. Allocation, the memory estimate, binding limits, the
//! accessors in WGSL, ghost exchange, transfer to new cells, checkpoints and access from the host follow from that.
//! A [`Storage`] holds the fields of a grid, and a [`NodeField`] is one on a list of nodes.

pub mod checkpoint;
mod exchange;
mod io;
mod nodes;
mod spec;
mod storage;
pub mod transfer;
mod words;

pub use self::exchange::{GhostCellExchange, HaloExchange, Populations, ghost_layers};
pub use self::io::FieldWriter;
pub use self::nodes::NodeField;
pub use self::spec::{FieldSpec, Ghosts, KernelBindings, Precision, StorageSpec, Transfer, bytes_per_cell};
pub use self::storage::{GridContext, Layout, Storage, pools_needed};
