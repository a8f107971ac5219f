//! Which adapters a run takes, and the team that it forms for them.

use serde::{Deserialize, Serialize};

use super::follower::{Brief, follow};
use crate::case::{Case, Problem};
use crate::error::{Error, Result};
use crate::gpu::Adapter;
use crate::team::{Launch, Team};

/// The adapter of one part.
#[derive(Clone, Serialize, Deserialize)]
pub enum Seat {
    /// Its index, or part of its name.
    Named(String),
    /// The part's place among those on its machine.
    Nth(usize),
}

impl Seat {
    pub fn of(name: Option<&str>) -> Self {
        name.map_or(Self::Nth(0), |name| Self::Named(name.to_owned()))
    }

    pub fn adapter(&self) -> Result<Adapter> {
        match self {
            Self::Named(name) => Adapter::choose(Some(name)),
            Self::Nth(place) => Adapter::for_seat(*place),
        }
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
    let seat =
        |place: usize| adapters.get(place % adapters.len().max(1)).cloned().map_or(Seat::Nth(place), Seat::Named);
    let threads =
        || (adapters.len() > 1).then(|| (Team::of_threads(adapters.len(), follow), (0..adapters.len()).collect()));
    let Some((team, places)) = Launch::team().or_else(threads) else { return Ok((Team::ALONE, seat(0))) };
    Brief::send(&team, case, problem, places.into_iter().map(seat).collect())?;
    Ok((team, seat(0)))
}
