//! Parts that are threads of one process.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use super::{Communicator, Message, Transport, is_last};
use crate::error::Result;

/// To and from each part.
#[derive(Default)]
struct Channels {
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
    workers: Vec<JoinHandle<()>>,
}

impl Transport for Channels {
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>> {
        outgoing.into_iter().for_each(|(rank, message)| drop(self.to[rank].send(message)));
        senders.iter().map(|&rank| self.from[rank].recv().unwrap_or_default()).collect()
    }

    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]) {
        self.exchange(outgoing, &[]);
        // Nobody sends after its last, so this may as well be the end of the channels.
        self.to.clear();
        senders.iter().for_each(|&rank| drop(self.from[rank].iter().find(|message| is_last(message))));
    }
}

impl Drop for Channels {
    fn drop(&mut self) {
        self.workers.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Communicator {
    /// The leader of `size` parts. Each of the others is a thread that runs `run_worker`.
    pub fn of_threads(size: usize, run_worker: fn(&Self) -> Result<()>) -> Self {
        let mut all: Vec<Channels> = (0..size).map(|_| Channels::default()).collect();
        for (sender, receiver) in (0..size * size).map(|pair| (pair / size, pair % size)) {
            let (to, from) = mpsc::channel();
            all[sender].to.push(to);
            all[receiver].from.push(from);
        }
        let mut root = all.remove(0);
        for (rank, channels) in (1..).zip(all) {
            let comm = Self::new(rank, size, channels);
            root.workers.push(thread::spawn(move || comm.end(run_worker(&comm))));
        }
        Self::new(0, size, root)
    }
}
