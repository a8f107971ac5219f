//! Local refinement: the transfers between levels, and the choice of the blocks of an adaptive grid.

mod amr;
mod cache_key;
mod record;
mod transfers;

pub use self::amr::{AmrController, Evaluation};
pub use self::cache_key::LevelCacheKey;
pub use self::record::StateRecord;
pub use self::transfers::Transfers;
