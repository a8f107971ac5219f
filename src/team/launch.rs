//! Parts that are processes which `mpirun` or `srun` has started.

use super::Team;
use crate::error::Result;

/// What Open MPI's launcher, and those that speak PMI, tell a process about how many there are.
const SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];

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

        pub fn is_shared() -> bool {
            false
        }

        pub fn team() -> Option<(Team, Vec<usize>)> {
            None
        }

        pub fn serve(&self, _follow: fn(&Team) -> Result<()>) -> bool {
            match *self {}
        }
    }
}

#[cfg(feature = "mpi")]
mod processes {
    use std::sync::OnceLock;

    use mpi::environment::Universe;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

    use super::*;
    use crate::team::{DATA, Letter, Transport};

    /// The place of each rank among those on its machine.
    static SEATS: OnceLock<Vec<usize>> = OnceLock::new();

    /// MPI, from its start to its end. Only the thread that has this uses it.
    pub struct Launch(Universe);

    struct World;

    impl Transport for World {
        fn exchange(&mut self, letters: Vec<Letter>, senders: &[usize], is_wanted: fn(&[u8]) -> bool) -> Vec<Vec<u8>> {
            let (world, mut ended) = (SimpleCommunicator::world(), Vec::new());
            let mut from = |&part: &usize| {
                while !ended.contains(&part) {
                    let (message, _) = world.process_at_rank(part as i32).receive_vec::<u8>();
                    ended.extend((message.last() != Some(&DATA)).then_some(part));
                    if is_wanted(&message) {
                        return message;
                    }
                }
                Vec::new()
            };
            mpi::request::scope(|scope| {
                let sending: Vec<_> = letters
                    .iter()
                    .map(|(part, message)| world.process_at_rank(*part as i32).immediate_send(scope, &message[..]))
                    .collect();
                let messages = senders.iter().map(&mut from).collect();
                sending.into_iter().for_each(|request| request.wait_without_status());
                messages
            })
        }
    }

    /// The leader says whether there is another run, and the others learn it.
    fn goes_on(mut answer: bool) -> bool {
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
            let mut seats = vec![0; world.size() as usize];
            world.all_gather_into(&(world.split_shared(0).rank() as usize), &mut seats[..]);
            SEATS.get_or_init(|| seats);
            Ok(Some(Self(universe)))
        }

        /// Whether this process is one of several ranks.
        pub fn is_shared() -> bool {
            SEATS.get().is_some_and(|seats| seats.len() > 1)
        }

        /// The leader of all ranks for one run, and the place of each among those on its machine.
        pub fn team() -> Option<(Team, Vec<usize>)> {
            let seats = SEATS.get().filter(|_| Self::is_shared())?;
            goes_on(true).then(|| (Team::new(0, seats.len(), World), seats.clone()))
        }

        /// Does nothing on rank 0. Any other rank follows it through all its runs, and then returns `true`.
        pub fn serve(&self, follow: fn(&Team) -> Result<()>) -> bool {
            let [rank, size] = [self.0.world().rank(), self.0.world().size()].map(|number| number as usize);
            while rank > 0 && goes_on(false) {
                let team = Team::new(rank, size, World);
                team.end(follow(&team));
            }
            rank > 0
        }
    }

    impl Drop for Launch {
        fn drop(&mut self) {
            if self.0.world().rank() == 0 {
                goes_on(false);
            }
        }
    }
}

pub use self::processes::Launch;
