//! How the cells of a domain are cut up, addressed and interpolated.

mod region;
mod slabs;
mod stencil;

pub use self::region::Region;
pub use self::slabs::{Slab, Slabs};
pub use self::stencil::stencil;
