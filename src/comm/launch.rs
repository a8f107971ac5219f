//! Parts that are processes which `mpirun` or `srun` has started.

use super::Communicator;
use crate::error::Result;

/// What Open MPI's launcher, and those that speak PMI, tell a process about how many there are.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

/// A part's number among those on its machine, and how many they are.
pub type HostPlacement = [usize; 2];

fn is_one_of_several() -> bool {
    SIZE_VARIABLES.iter().any(|name| std::env::var(name).is_ok_and(|size| size.trim() != "1"))
}

#[cfg(not(feature = "mpi"))]
mod processes {
    use super::*;
    use crate::error::Error;

    pub enum Launch {}

    impl Launch {
        pub fn find() -> Result<Option<Self>> {
            let refusal = Error::input("this is one of several MPI ranks, and this eddyline was built without MPI")
                .help("build it with `--features mpi`; or, on one machine, start it alone and give --adapters");
            if is_one_of_several() { Err(refusal) } else { Ok(None) }
        }

        pub fn is_distributed() -> bool {
            false
        }

        pub fn comm() -> Option<(Communicator, Vec<HostPlacement>)> {
            None
        }

        pub fn run_as_worker(&self, _follow: fn(&Communicator) -> Result<()>) -> bool {
            match *self {}
        }
    }
}

#[cfg(feature = "mpi")]
mod processes {
    use std::sync::OnceLock;

    use mpi::environment::Universe;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

    use super::*;
    use crate::comm::{Message, Transport, is_last};

    /// That of each rank.
    static HOST_PLACEMENTS: OnceLock<Vec<HostPlacement>> = OnceLock::new();

    /// MPI, from its start to its end. Only the thread that has this uses it.
    pub struct Launch(Universe);

    struct World;

    /// Runs `receive` while `outgoing` are on their way, and then waits until they have gone.
    fn while_sending<T>(outgoing: &[Message], receive: impl FnOnce(&SimpleCommunicator) -> T) -> T {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let sending: Vec<_> = outgoing
                .iter()
                .map(|(rank, message)| world.process_at_rank(*rank as i32).immediate_send(scope, &message[..]))
                .collect();
            let received = receive(&world);
            sending.into_iter().for_each(|request| request.wait_without_status());
            received
        })
    }

    impl Transport for World {
        fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>> {
            while_sending(&outgoing, |world| {
                let mut ended = Vec::new();
                let from = |&rank: &usize| {
                    let message = if ended.contains(&rank) {
                        Vec::new()
                    } else {
                        world.process_at_rank(rank as i32).receive_vec().0
                    };
                    ended.extend(is_last(&message).then_some(rank));
                    message
                };
                senders.iter().map(from).collect()
            })
        }

        fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]) {
            while_sending(&outgoing, |world| {
                let mut running: Vec<_> = senders.iter().map(|&rank| world.process_at_rank(rank as i32)).collect();
                while !running.is_empty() {
                    running.retain(|rank| rank.immediate_probe().is_none() || !is_last(&rank.receive_vec().0));
                    std::thread::yield_now();
                }
            })
        }
    }

    /// The leader says whether there is another run, and the others learn it.
    fn broadcast_has_next_run(mut answer: bool) -> bool {
        SimpleCommunicator::world().process_at_rank(0).broadcast_into(&mut answer);
        answer
    }

    impl Launch {
        /// Starts MPI, if a launcher has started this process.
        pub fn find() -> Result<Option<Self>> {
            let is_launched = is_one_of_several() || std::env::var_os("PMIX_RANK").is_some();
            let started = is_launched.then(|| mpi::initialize_with_threading(mpi::Threading::Funneled)).flatten();
            let Some((universe, _)) = started else { return Ok(None) };
            let world = universe.world();
            if world.size() == 1 && is_one_of_several() {
                return Err(crate::Error::input(
                    "the launcher belongs to another MPI than this eddyline was built with",
                )
                .help("use that MPI's own `mpirun`, or build eddyline again"));
            }
            // The other ranks never look at theirs, so a sweep over cases would silently be one run.
            let arguments: Vec<_> = std::env::args_os().skip(1).collect();
            let mut sums = vec![0; world.size() as usize];
            world.all_gather_into(&crc32fast::hash(format!("{arguments:?}").as_bytes()), &mut sums[..]);
            if sums.iter().any(|&sum| sum != sums[0]) {
                return Err(crate::Error::input("the ranks of MPI share one run, and were given different arguments")
                    .help("give all the same; `--adapters` lists the adapters that the ranks of a machine take"));
            }
            let machine = world.split_shared(0);
            let mut placements = vec![[0; 2]; world.size() as usize];
            world.all_gather_into(
                &[machine.rank() as usize, machine.size() as usize][..],
                placements.as_flattened_mut(),
            );
            HOST_PLACEMENTS.get_or_init(|| placements);
            Ok(Some(Self(universe)))
        }

        /// Whether this process is one of several ranks.
        pub fn is_distributed() -> bool {
            HOST_PLACEMENTS.get().is_some_and(|placements| placements.len() > 1)
        }

        /// The leader of all ranks for one run, and the place of each.
        pub fn comm() -> Option<(Communicator, Vec<HostPlacement>)> {
            let placements = HOST_PLACEMENTS.get().filter(|_| Self::is_distributed())?;
            broadcast_has_next_run(true).then(|| (Communicator::new(0, placements.len(), World), placements.clone()))
        }

        /// Does nothing on rank 0. Any other rank follows it through all its runs, and then returns `true`.
        pub fn run_as_worker(&self, run_worker: fn(&Communicator) -> Result<()>) -> bool {
            let [rank, size] = [self.0.world().rank(), self.0.world().size()].map(|number| number as usize);
            while rank > 0 && broadcast_has_next_run(false) {
                let comm = Communicator::new(rank, size, World);
                comm.end(run_worker(&comm));
            }
            rank > 0
        }
    }

    impl Drop for Launch {
        fn drop(&mut self) {
            if std::thread::panicking() {
                self.0.world().abort(101);
            }
            if self.0.world().rank() == 0 {
                broadcast_has_next_run(false);
            }
        }
    }
}

pub use self::processes::Launch;
