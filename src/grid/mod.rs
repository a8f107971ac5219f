//! How the cells of a domain are cut up, refined, addressed and interpolated.

mod adapt;
mod blocks;
mod broods;
mod cubes;
mod escort;
mod families;
mod hierarchy;
pub mod lattice;
mod level;
mod nearest_walls;
mod nesting;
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
mod zones;

pub use self::adapt::{Reading, Rule};
pub use self::blocks::BlockGrid;
pub use self::broods::Brood;
pub use self::cubes::{Cube, NO_CELL};
pub use self::escort::Margin;
pub use self::families::{Family, families};
pub use self::hierarchy::{BlockLevel, Hierarchy};
pub use self::level::{BoxGrid, Grid, Level};
pub use self::nearest_walls::NearestWalls;
pub use self::nesting::Refined;
pub use self::partition::Partition;
pub use self::paths::is_joined;
pub use self::region::Region;
pub use self::sections::Sections;
pub use self::slabs::{Slab, Slabs};
pub use self::stencil::Stencil;
pub use self::table::{Listing, Table, neighbors};
pub use self::tiling::Tiling;
pub use self::zones::{Zones, solids_of};
