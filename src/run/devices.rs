//! Which adapters a run takes, and the team that it forms for them.

use serde::{Deserialize, Serialize};

use super::worker::{CaseMessage, run_worker};
use crate::case::{Case, Problem};
use crate::comm::{Communicator, HostPlacement, Launch};
use crate::error::{Error, Result};
use crate::gpu::Adapter;

/// Where one part runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct RankPlacement {
    /// The index of its adapter, or part of the name. Without one, that goes by its place.
    name: Option<String>,
    place: HostPlacement,
}

impl RankPlacement {
    pub fn alone(name: Option<&str>) -> Self {
        Self { name: name.map(String::from), place: [0, 1] }
    }

    pub fn adapter(&self) -> Result<Adapter> {
        self.name.as_deref().map_or_else(|| Adapter::in_turn(self.place[0]), |name| Adapter::choose(Some(name)))
    }

    /// How many parts its machine has.
    pub fn on_machine(&self) -> usize {
        self.place[1]
    }
}

/// Starts a part for each of `adapters`; under MPI, the ranks of each machine take them in turn.
/// Returns the leader's view of the team, and its seat.
pub fn start_ranks(case: &Case, problem: &Problem, adapters: &[String]) -> Result<(Communicator, RankPlacement)> {
    if adapters.iter().any(|name| name.trim().is_empty()) {
        return Err(
            Error::input("an adapter has no name").help("give indices or parts of names, as in `--adapters 0,1`")
        );
    }
    let count = adapters.len();
    let placement =
        |place: HostPlacement| RankPlacement { name: adapters.get(place[0] % count.max(1)).cloned(), place };
    let threads =
        || (count > 1).then(|| (Communicator::of_threads(count, run_worker), (0..count).map(|n| [n, count]).collect()));
    let (comm, places) = Launch::comm().or_else(threads).unwrap_or((Communicator::SINGLE, vec![[0, 1]]));
    let placements: Vec<RankPlacement> = places.into_iter().map(placement).collect();
    if !comm.is_single() {
        CaseMessage::send(&comm, case, problem, placements.clone())?;
    }
    Ok((comm, placements[0].clone()))
}
