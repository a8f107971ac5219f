//! Which adapters a run takes, and the team that it forms for them.

use serde::{Deserialize, Serialize};

use super::follower::{Brief, follow};
use crate::case::{Case, Problem};
use crate::comm::{Launch, Place, Team};
use crate::error::{Error, Result};
use crate::gpu::Adapter;

/// Where one part runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Seat {
    /// The index of its adapter, or part of the name. Without one, that goes by its place.
    name: Option<String>,
    place: Place,
}

impl Seat {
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
pub fn gather(case: &Case, problem: &Problem, adapters: &[String]) -> Result<(Team, Seat)> {
    if adapters.iter().any(|name| name.trim().is_empty()) {
        return Err(
            Error::input("an adapter has no name").help("give indices or parts of names, as in `--adapters 0,1`")
        );
    }
    let count = adapters.len();
    let seat = |place: Place| Seat { name: adapters.get(place[0] % count.max(1)).cloned(), place };
    let threads = || (count > 1).then(|| (Team::of_threads(count, follow), (0..count).map(|n| [n, count]).collect()));
    let (team, places) = Launch::team().or_else(threads).unwrap_or((Team::ALONE, vec![[0, 1]]));
    let seats: Vec<Seat> = places.into_iter().map(seat).collect();
    if !team.is_alone() {
        Brief::send(&team, case, problem, seats.clone())?;
    }
    Ok((team, seats[0].clone()))
}
