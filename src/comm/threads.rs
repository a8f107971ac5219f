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
    followers: Vec<JoinHandle<()>>,
}

impl Transport for Channels {
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>> {
        outgoing.into_iter().for_each(|(part, message)| drop(self.to[part].send(message)));
        senders.iter().map(|&part| self.from[part].recv().unwrap_or_default()).collect()
    }

    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]) {
        self.exchange(outgoing, &[]);
        // Nobody sends after its last, so this may as well be the end of the channels.
        self.to.clear();
        senders.iter().for_each(|&part| drop(self.from[part].iter().find(|message| is_last(message))));
    }
}

impl Drop for Channels {
    fn drop(&mut self) {
        self.followers.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Communicator {
    /// The leader of `size` parts. Each of the others is a thread that runs `follow`.
    pub fn of_threads(size: usize, follow: fn(&Self) -> Result<()>) -> Self {
        let mut all: Vec<Channels> = (0..size).map(|_| Channels::default()).collect();
        for (sender, receiver) in (0..size * size).map(|pair| (pair / size, pair % size)) {
            let (to, from) = mpsc::channel();
            all[sender].to.push(to);
            all[receiver].from.push(from);
        }
        let mut own = all.remove(0);
        for (rank, channels) in (1..).zip(all) {
            let comm = Self::new(rank, size, channels);
            own.followers.push(thread::spawn(move || comm.end(follow(&comm))));
        }
        Self::new(0, size, own)
    }
}
