//! Starts the ranks of a run, and gives each its adapter.

use serde::{Deserialize, Serialize};

use super::worker::{CaseMessage, run_worker};
use crate::case::{Case, Problem};
use crate::comm::{Communicator, HostPlacement, Launch};
use crate::error::{Error, Result};
use crate::gpu::Adapter;

/// Where one rank runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct RankPlacement {
    /// The index of its adapter, or part of the name. Without one, the ranks of a host take its adapters in turn.
    adapter: Option<String>,
    /// How many earlier ranks of the host were given the same text.
    repeat: usize,
    host: HostPlacement,
}

/// The ranks that run on the same device as one of them.
#[derive(Clone, Copy)]
pub struct Sharing {
    pub ranks: usize,
    /// Whether that one is the first of them, which checks the memory for all.
    pub is_first: bool,
}

impl Sharing {
    pub const ALONE: Self = Self { ranks: 1, is_first: true };

    /// Collective over `comm`.
    pub fn of(adapter: &Adapter, comm: &Communicator) -> Result<Self> {
        let identities = comm.all_gather(adapter.identity().as_bytes())?;
        if adapter.limits.is_memory_given {
            return Ok(Self::ALONE);
        }
        let own = &identities[comm.rank];
        let ranks = identities.iter().filter(|&other| other == own).count();
        Ok(Self { ranks, is_first: !identities[..comm.rank].contains(own) })
    }
}

impl RankPlacement {
    pub fn adapter(&self) -> Result<Adapter> {
        match &self.adapter {
            Some(name) => Adapter::choose_again(name, self.repeat),
            None => Adapter::in_turn(self.host.local_rank),
        }
    }

    pub fn ranks_on_host(&self) -> usize {
        self.host.local_size
    }
}

/// Starts a rank for each of `adapters`; under MPI, the ranks of each host take them in turn.
/// Returns the root rank's communicator and placement.
pub fn start_ranks(case: &Case, problem: &Problem, adapters: &[String]) -> Result<(Communicator, RankPlacement)> {
    if adapters.iter().any(|name| name.trim().is_empty()) {
        return Err(
            Error::input("an adapter has no name").help("give indices or parts of names, as in `--adapters 0,1`")
        );
    }
    let count = adapters.len();
    let (comm, hosts) = if let Some(processes) = Launch::comm() {
        processes
    } else if count > 1 {
        let hosts = (0..count).map(|local_rank| HostPlacement { local_rank, local_size: count }).collect();
        (Communicator::of_threads(count, run_worker), hosts)
    } else {
        (Communicator::SINGLE, vec![HostPlacement::ALONE])
    };
    let name_of = |local_rank: usize| adapters.get(local_rank % count.max(1));
    let mut placements = Vec::new();
    for host in hosts {
        let name = name_of(host.local_rank);
        let repeat = (0..host.local_rank).filter(|&earlier| name_of(earlier) == name).count();
        placements.push(RankPlacement { adapter: name.cloned(), repeat, host });
    }
    send_case(comm, case, problem, placements)
}

/// Tells any other ranks the case and their `placements`.
fn send_case(
    comm: Communicator,
    case: &Case,
    problem: &Problem,
    placements: Vec<RankPlacement>,
) -> Result<(Communicator, RankPlacement)> {
    let own = placements[0].clone();
    if !comm.is_single() {
        CaseMessage::send(&comm, case, problem, placements)?;
    }
    Ok((comm, own))
}

/// As [`start_ranks`], with `ranks` threads that all run on the one `adapter`.
pub fn start_ranks_on_one(
    case: &Case,
    problem: &Problem,
    adapter: &str,
    ranks: usize,
) -> Result<(Communicator, RankPlacement)> {
    let place = |local_rank| RankPlacement {
        adapter: Some(adapter.into()),
        repeat: 0,
        host: HostPlacement { local_rank, local_size: ranks },
    };
    send_case(Communicator::of_threads(ranks, run_worker), case, problem, (0..ranks).map(place).collect())
}
