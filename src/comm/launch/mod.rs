//! Ranks that are processes which `mpirun` or `srun` has started.

#[cfg(feature = "mpi")]
mod with_mpi;
#[cfg(not(feature = "mpi"))]
mod without_mpi;

use serde::{Deserialize, Serialize};

#[cfg(feature = "mpi")]
pub use self::with_mpi::Launch;
#[cfg(not(feature = "mpi"))]
pub use self::without_mpi::Launch;

/// The variables in which Open MPI's launcher, and those that speak PMI, give the number of ranks.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// A rank's number among the ranks on its host, and how many they are.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct HostPlacement {
    pub local_rank: usize,
    pub local_size: usize,
}

impl HostPlacement {
    pub const ALONE: Self = Self { local_rank: 0, local_size: 1 };
}

fn is_one_of_several() -> bool {
    SIZE_VARIABLES.iter().any(|name| std::env::var(name).is_ok_and(|size| size.trim() != "1"))
}
