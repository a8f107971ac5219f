//! Ranks that are threads of one process.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use super::{Communicator, Message, Transport, is_last};
use crate::error::Result;

/// One rank's channels to and from each rank.
#[derive(Default)]
struct Channels {
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
    /// The root holds the threads of the other ranks.
    workers: Vec<JoinHandle<()>>,
}

impl Transport for Channels {
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>> {
        for (rank, message) in outgoing {
            // A rank that is gone shows when this one next receives from it.
            let _ = self.to[rank].send(message);
        }
        senders.iter().map(|&rank| self.from[rank].recv().unwrap_or_default()).collect()
    }

    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]) {
        self.exchange(outgoing, &[]);
        // No rank sends after its last message, so the channels can close.
        self.to.clear();
        for &rank in senders {
            for message in &self.from[rank] {
                if is_last(&message) {
                    break;
                }
            }
        }
    }
}

impl Drop for Channels {
    fn drop(&mut self) {
        for thread in self.workers.drain(..) {
            let _ = thread.join();
        }
    }
}

impl Communicator {
    /// The root of `size` ranks. Each of the others is a thread that calls `run_worker`.
    pub fn of_threads(size: usize, run_worker: fn(&Self) -> Result<()>) -> Self {
        let mut all: Vec<Channels> = (0..size).map(|_| Channels::default()).collect();
        for sender in 0..size {
            for receiver in 0..size {
                let (to, from) = mpsc::channel();
                all[sender].to.push(to);
                all[receiver].from.push(from);
            }
        }
        let mut root = all.remove(0);
        for (rank, channels) in (1..).zip(all) {
            let comm = Self::new(rank, size, channels);
            root.workers.push(thread::spawn(move || comm.end(run_worker(&comm))));
        }
        Self::new(0, size, root)
    }
}
