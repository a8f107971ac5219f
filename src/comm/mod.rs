//! The parts of a run that is spread over several devices, and the messages between them.
//!
//! Part 0 leads. Messages from one part to another arrive in order, and every part makes the same exchanges in the
//! same order, so none needs a label. A part that ends or fails sends a last message to all, which fails whoever
//! still waits for it, and takes in theirs: so nobody waits for ever, and nothing is left on its way.

mod launch;
#[cfg(test)]
mod tests;
mod threads;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

pub use self::launch::{HostPlacement, Launch};
use crate::error::{Error, Result};

/// A message with the part that it is for.
pub type Message = (usize, Vec<u8>);

/// The last byte of a message says whether it is the last of its sender.
const DATA: u8 = 0;
const LAST: u8 = 1;

trait Transport: Send {
    /// Sends `outgoing`, and meanwhile takes the next message from each of `senders`. Once one has sent its last,
    /// any more from it are empty.
    fn exchange(&mut self, outgoing: Vec<Message>, senders: &[usize]) -> Vec<Vec<u8>>;

    /// Sends `outgoing`, and drops all that `senders` send up to their last. None may have to wait for another.
    fn drain(&mut self, outgoing: Vec<Message>, senders: &[usize]);
}

fn is_last(message: &[u8]) -> bool {
    message.last() != Some(&DATA)
}

struct Connection {
    rank: usize,
    transport: Box<dyn Transport>,
    /// Why each part has ended, if it has.
    endings: Vec<Option<Error>>,
}

/// One part's view of all. The part ends when the last clone is gone.
#[derive(Clone)]
pub struct Communicator {
    pub rank: usize,
    pub size: usize,
    connection: Option<Arc<Mutex<Connection>>>,
}

impl Connection {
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

    /// Tells the others how this part ended, and waits until they have ended too.
    fn end(&self, outcome: Result<()>) {
        let Some(mut connection) = self.connection() else { return };
        // A failure that came from another part has that one's number already.
        let is_local = |error: &Error| !connection.endings.iter().flatten().any(|ending| ending == error);
        let failure = outcome.err().map(|error| if is_local(&error) { error.on_rank(self.rank) } else { error });
        connection.end(failure.as_ref());
    }

    /// Sends `outgoing`, and takes one message from each of `senders`.
    pub fn exchange(&self, mut outgoing: Vec<Message>, senders: &[usize]) -> Result<Vec<Vec<u8>>> {
        let Some(mut connection) = self.connection() else { return Ok(Vec::new()) };
        connection.endings.iter().flatten().next().cloned().map_or(Ok(()), Err)?;
        outgoing.iter_mut().for_each(|message| message.1.push(DATA));
        let mut messages = connection.transport.exchange(outgoing, senders);
        for (message, &sender) in messages.iter_mut().zip(senders) {
            if message.pop() != Some(DATA) && connection.endings[sender].is_none() {
                connection.endings[sender] = Some(
                    Error::from_bytes(message)
                        .unwrap_or_else(|| Error::gpu(format!("part {sender} broke off")).help("see what it printed")),
                );
            }
        }
        connection.endings.iter().flatten().next().cloned().map_or(Ok(messages), Err)
    }

    pub fn send(&self, to: usize, message: &[u8]) -> Result<()> {
        self.exchange(vec![(to, message.to_vec())], &[]).map(drop)
    }

    pub fn send_to_all(&self, message: &[u8]) -> Result<()> {
        self.exchange(self.others().map(|rank| (rank, message.to_vec())).collect(), &[]).map(drop)
    }

    pub fn receive(&self, from: usize) -> Result<Vec<u8>> {
        Ok(self.exchange(Vec::new(), &[from])?.pop().unwrap_or_default())
    }

    /// Gives each part its entry of `lists`, and returns what each had for this one.
    pub fn all_to_all<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>> {
        let others: Vec<usize> = self.others().collect();
        let outgoing = others.iter().map(|&rank| (rank, bytemuck::cast_slice(&lists[rank]).to_vec())).collect();
        for (message, &rank) in self.exchange(outgoing, &others)?.iter().zip(&others) {
            lists[rank] = bytemuck::pod_collect_to_vec(message);
        }
        Ok(lists)
    }

    /// The items of each part.
    pub fn all_gather<T: Pod>(&self, items: &[T]) -> Result<Vec<Vec<T>>> {
        self.all_to_all(vec![items.to_vec(); self.size])
    }

    /// The same for the leader alone. The others get empty lists.
    pub fn gather<T: Pod>(&self, items: Vec<T>) -> Result<Vec<Vec<T>>> {
        self.all_to_all([items].into_iter().chain(vec![Vec::new(); self.size - 1]).collect())
    }

    /// The sum over all parts.
    pub fn all_reduce_sum(&self, local: u64) -> Result<u64> {
        Ok(self.all_gather(&[local])?.concat().into_iter().sum())
    }

    /// The same of each of some numbers.
    pub fn all_reduce_each(&self, local: &[f64]) -> Result<Vec<f64>> {
        let all = self.all_gather(local)?;
        Ok((0..local.len()).map(|n| all.iter().map(|rank| rank[n]).sum()).collect())
    }

    pub fn any(&self, local: bool) -> Result<bool> {
        Ok(self.all_reduce_sum(local.into())? > 0)
    }
}
