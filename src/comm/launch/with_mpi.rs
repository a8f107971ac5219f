//! The transport over MPI, and MPI's start and end.

use std::sync::OnceLock;

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

use super::{HostPlacement, is_one_of_several};
use crate::comm::{Communicator, Message, Transport, is_last};
use crate::error::{Error, Result};

/// The placement of each rank.
static HOST_PLACEMENTS: OnceLock<Vec<HostPlacement>> = OnceLock::new();

/// MPI, from `MPI_Init` to `MPI_Finalize`. Only the thread that has this calls MPI.
pub struct Launch(Universe);

/// The transport over `MPI_COMM_WORLD`.
struct World;

/// Starts non-blocking sends of `outgoing`, runs `receive`, and then waits for the sends.
fn while_sending<T>(outgoing: &[Message], receive: impl FnOnce(&SimpleCommunicator) -> T) -> T {
    let world = SimpleCommunicator::world();
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for (rank, message) in outgoing {
            requests.push(world.process_at_rank(*rank as i32).immediate_send(scope, &message[..]));
        }
        let received = receive(&world);
        for request in requests {
            request.wait_without_status();
        }
        received
    })
}

impl Transport for World {
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>> {
        while_sending(&outgoing, |world| {
            let mut messages = Vec::new();
            let mut ended = Vec::new();
            for &rank in senders {
                if ended.contains(&rank) {
                    messages.push(Vec::new());
                    continue;
                }
                let (message, _) = world.process_at_rank(rank as i32).receive_vec();
                if is_last(&message) {
                    ended.push(rank);
                }
                messages.push(message);
            }
            messages
        })
    }

    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]) {
        while_sending(&outgoing, |world| {
            let mut running = senders.to_vec();
            while !running.is_empty() {
                for rank in std::mem::take(&mut running) {
                    let process = world.process_at_rank(rank as i32);
                    let has_ended = process.immediate_probe().is_some() && is_last(&process.receive_vec().0);
                    if !has_ended {
                        running.push(rank);
                    }
                }
                std::thread::yield_now();
            }
        })
    }
}

/// Broadcasts the root's `answer` on whether there is another run. The other ranks' `answer` is ignored.
fn broadcast_has_next_run(mut answer: bool) -> bool {
    SimpleCommunicator::world().process_at_rank(0).broadcast_into(&mut answer);
    answer
}

/// Refuses ranks with different command lines. Workers never read theirs, so a sweep over cases would silently be one
/// run.
fn check_same_arguments(world: &SimpleCommunicator) -> Result<()> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let mut checksums = vec![0; world.size() as usize];
    world.all_gather_into(&crc32fast::hash(format!("{arguments:?}").as_bytes()), &mut checksums[..]);
    if checksums.iter().any(|&checksum| checksum != checksums[0]) {
        return Err(Error::input("the ranks of MPI share one run, and were given different arguments")
            .help("give all the same; `--adapters` lists the adapters that the ranks of a machine take"));
    }
    Ok(())
}

fn gather_host_placements(world: &SimpleCommunicator) -> Vec<HostPlacement> {
    let host = world.split_shared(0);
    let mut pairs = vec![[0; 2]; world.size() as usize];
    world.all_gather_into(&[host.rank() as usize, host.size() as usize][..], pairs.as_flattened_mut());
    pairs.into_iter().map(|[local_rank, local_size]| HostPlacement { local_rank, local_size }).collect()
}

impl Launch {
    /// Starts MPI, if a launcher has started this process.
    pub fn find() -> Result<Option<Self>> {
        let is_launched = is_one_of_several() || std::env::var_os("PMIX_RANK").is_some();
        if !is_launched {
            return Ok(None);
        }
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else { return Ok(None) };
        let world = universe.world();
        if world.size() == 1 && is_one_of_several() {
            return Err(Error::input("the launcher belongs to another MPI than this eddyline was built with")
                .help("use that MPI's own `mpirun`, or build eddyline again"));
        }
        check_same_arguments(&world)?;
        let placements = gather_host_placements(&world);
        HOST_PLACEMENTS.get_or_init(|| placements);
        Ok(Some(Self(universe)))
    }

    /// Whether this process is one of several ranks.
    pub fn is_distributed() -> bool {
        HOST_PLACEMENTS.get().is_some_and(|placements| placements.len() > 1)
    }

    /// Starts a run on all ranks, if there are several. Returns the root's communicator and each rank's placement.
    pub fn comm() -> Option<(Communicator, Vec<HostPlacement>)> {
        if !Self::is_distributed() {
            return None;
        }
        let placements = HOST_PLACEMENTS.get()?;
        broadcast_has_next_run(true);
        Some((Communicator::new(0, placements.len(), World), placements.clone()))
    }

    pub fn is_root(&self) -> bool {
        self.0.world().rank() == 0
    }

    /// For a rank other than the root: calls `run_worker` for each run that the root starts, until the root exits.
    pub fn serve_root(&self, run_worker: fn(&Communicator) -> Result<()>) {
        let world = self.0.world();
        while broadcast_has_next_run(false) {
            let comm = Communicator::new(world.rank() as usize, world.size() as usize, World);
            comm.end(run_worker(&comm));
        }
    }
}

impl Drop for Launch {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.world().abort(101);
        }
        if self.is_root() {
            broadcast_has_next_run(false);
        }
    }
}
