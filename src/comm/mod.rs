//! Messages between the ranks of a run that is distributed over several devices. A rank is a thread or an MPI process;
//! messages to the user call it a part.
//!
//! Rank 0 is the root. Messages from one rank to another arrive in order, and every rank makes the same exchanges in
//! the same order, so they need no tags. A rank that ends or fails sends a last message to all, which fails any rank
//! that still waits for it, and then receives their last messages. So no rank waits for ever, and no message is left in
//! flight.

mod launch;
#[cfg(test)]
mod tests;
mod threads;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

pub use self::launch::{HostPlacement, Launch};
use crate::error::{Error, Result};

/// The destination rank, and the bytes.
pub type Message = (usize, Vec<u8>);

/// The last byte of a message says whether it is the last of its sender.
const DATA: u8 = 0;
const LAST: u8 = 1;

trait Transport: Send {
    /// Sends `outgoing`, and meanwhile receives the next message from each of `senders`. Once a rank has sent its
    /// last message, any more from it are empty.
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>>;

    /// Sends `outgoing`, and discards all that `senders` send up to their last message. No sender may have to wait for
    /// another.
    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]);
}

fn is_last(message: &[u8]) -> bool {
    message.last() != Some(&DATA)
}

struct Connection {
    rank: usize,
    transport: Box<dyn Transport>,
    /// Why each rank has ended, if it has.
    endings: Vec<Option<Error>>,
}

/// One rank's connection to all the others. The rank ends when the last clone is dropped.
#[derive(Clone)]
pub struct Communicator {
    pub rank: usize,
    pub size: usize,
    connection: Option<Arc<Mutex<Connection>>>,
}

impl Connection {
    /// Fails with the ending of the lowest rank that has ended, if any has.
    fn check(&self) -> Result<()> {
        match self.endings.iter().flatten().next() {
            Some(ending) => Err(ending.clone()),
            None => Ok(()),
        }
    }

    fn end(&mut self, failure: Option<&Error>) {
        if self.endings[self.rank].is_some() {
            return;
        }
        let unexpected = Error::gpu(format!("part {} ended before the others", self.rank))
            .help("run again; if it recurs, this is a fault in eddyline: please report it, with the case");
        let ending = self.endings[self.rank].insert(failure.cloned().unwrap_or(unexpected));
        let last = [ending.to_bytes(), vec![LAST]].concat();
        let others = (0..self.endings.len()).filter(|&rank| rank != self.rank);
        let running: Vec<usize> = others.clone().filter(|&rank| self.endings[rank].is_none()).collect();
        let outgoing = others.map(|rank| (rank, last.clone())).collect();
        self.transport.drain(outgoing, &running);
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.end(None);
    }
}

impl Communicator {
    pub const SINGLE: Self = Self { rank: 0, size: 1, connection: None };

    fn new(rank: usize, size: usize, transport: impl Transport + 'static) -> Self {
        let connection = Connection { rank, transport: Box::new(transport), endings: vec![None; size] };
        Self { rank, size, connection: Some(Arc::new(Mutex::new(connection))) }
    }

    fn connection(&self) -> Option<MutexGuard<'_, Connection>> {
        self.connection.as_ref().map(|connection| connection.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn is_single(&self) -> bool {
        self.size == 1
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn others(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let this_rank = self.rank;
        (0..self.size).filter(move |&rank| rank != this_rank)
    }

    /// Tells the others how this rank ended, and waits until they have ended too.
    fn end(&self, outcome: Result<()>) {
        let Some(mut connection) = self.connection() else { return };
        // A failure that came from another rank has that rank's number already.
        let is_local = |error: &Error| !connection.endings.iter().flatten().any(|ending| ending == error);
        let failure = outcome.err().map(|error| if is_local(&error) { error.on_rank(self.rank) } else { error });
        connection.end(failure.as_ref());
    }

    /// Sends `outgoing`, and takes one message from each of `senders`.
    pub fn exchange(&self, mut outgoing: Vec<Message>, senders: &[usize]) -> Result<Vec<Vec<u8>>> {
        let Some(mut connection) = self.connection() else { return Ok(Vec::new()) };
        connection.check()?;
        for (_, bytes) in &mut outgoing {
            bytes.push(DATA);
        }
        let mut messages = connection.transport.exchange(outgoing, senders);
        for (message, &sender) in messages.iter_mut().zip(senders) {
            let marker = message.pop();
            if marker != Some(DATA) && connection.endings[sender].is_none() {
                let ending = Error::from_bytes(message)
                    .unwrap_or_else(|| Error::gpu(format!("part {sender} broke off")).help("see what it printed"));
                connection.endings[sender] = Some(ending);
            }
        }
        connection.check()?;
        Ok(messages)
    }

    pub fn send(&self, to: usize, message: &[u8]) -> Result<()> {
        self.exchange(vec![(to, message.to_vec())], &[])?;
        Ok(())
    }

    pub fn send_to_all(&self, message: &[u8]) -> Result<()> {
        self.exchange(self.others().map(|rank| (rank, message.to_vec())).collect(), &[])?;
        Ok(())
    }

    pub fn receive(&self, from: usize) -> Result<Vec<u8>> {
        Ok(self.exchange(Vec::new(), &[from])?.pop().unwrap_or_default())
    }

    /// Sends each rank its entry of `lists`, and returns the list that each rank sent to this one.
    pub fn all_to_all<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>> {
        let others: Vec<usize> = self.others().collect();
        let outgoing = others.iter().map(|&rank| (rank, bytemuck::cast_slice(&lists[rank]).to_vec())).collect();
        for (message, &rank) in self.exchange(outgoing, &others)?.iter().zip(&others) {
            lists[rank] = bytemuck::pod_collect_to_vec(message);
        }
        Ok(lists)
    }

    /// The items of each rank.
    pub fn all_gather<T: Pod>(&self, items: &[T]) -> Result<Vec<Vec<T>>> {
        self.all_to_all(vec![items.to_vec(); self.size])
    }

    /// The items of each rank, on the root. The other ranks get empty lists.
    pub fn gather<T: Pod>(&self, items: Vec<T>) -> Result<Vec<Vec<T>>> {
        let mut lists = vec![Vec::new(); self.size];
        lists[0] = items;
        self.all_to_all(lists)
    }

    /// The sum over all ranks.
    pub fn all_reduce_sum(&self, local: u64) -> Result<u64> {
        Ok(self.all_gather(&[local])?.concat().into_iter().sum())
    }

    /// The element-wise sum over all ranks, in the order of the ranks.
    pub fn all_reduce_each(&self, local: &[f64]) -> Result<Vec<f64>> {
        let all = self.all_gather(local)?;
        Ok((0..local.len()).map(|n| all.iter().map(|values| values[n]).sum()).collect())
    }

    /// Whether `local` is true on any rank.
    pub fn any(&self, local: bool) -> Result<bool> {
        Ok(self.all_reduce_sum(local.into())? > 0)
    }
}
