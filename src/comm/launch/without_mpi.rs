//! The stand-in for a build without MPI. It refuses to run as one of several ranks.

use super::{HostPlacement, is_one_of_several};
use crate::comm::Communicator;
use crate::error::{Error, Result};

pub enum Launch {}

impl Launch {
    pub fn find() -> Result<Option<Self>> {
        if is_one_of_several() {
            return Err(Error::input("this is one of several MPI ranks, and this eddyline was built without MPI")
                .help("build it with `--features mpi`; or, on one machine, start it alone and give --adapters"));
        }
        Ok(None)
    }

    pub fn is_distributed() -> bool {
        false
    }

    pub fn comm() -> Option<(Communicator, Vec<HostPlacement>)> {
        None
    }

    pub fn is_root(&self) -> bool {
        match *self {}
    }

    pub fn serve_root(&self, _run_worker: fn(&Communicator) -> Result<()>) {
        match *self {}
    }
}
