//! Threads that encode and write files while the run goes on.
//!
//! The run starts a task, and then sends it what it reads from the device, piece after piece. It waits only if the
//! memory budget is spent, or a writer's queue is full.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use super::memory_budget::{HeldBytes, MemoryBudget};
use crate::error::{Error, ErrorKind, Result};

/// The most tasks that may wait. A longer queue would not help a disk that is too slow, and would delay Ctrl-C.
const QUEUE: usize = 4;

/// What the background writers of a run share.
#[derive(Clone)]
pub struct Background {
    pub memory: MemoryBudget,
    pub alarm: Alarm,
}

/// Is raised when a task fails, so that the run can pause and find out which.
#[derive(Clone, Default)]
pub struct Alarm(Arc<AtomicBool>);

/// Tells whether a task has succeeded.
#[derive(Clone, Default)]
pub struct Receipt(Arc<OnceLock<bool>>);

enum Message {
    Piece(HeldBytes),
    EndOfArray,
}

/// The run's end of the pieces for a task. They form arrays, one after another.
pub struct Outgoing {
    sender: Sender<Message>,
    memory: MemoryBudget,
}

/// The task's end of those pieces.
pub struct Incoming(Receiver<Message>);

struct Task {
    work: Box<dyn FnOnce() -> Result<()> + Send>,
    /// `None` if the later tasks do not depend on this one.
    receipt: Option<UnsignedReceipt>,
}

/// Marks its task as failed when it is dropped, unless it was signed.
struct UnsignedReceipt(Receipt);

struct RunningThread {
    queue: SyncSender<Task>,
    handle: JoinHandle<Result<()>>,
    has_failed: Alarm,
}

/// Does tasks in order, on a thread that starts with the first.
pub struct BackgroundWriter {
    background: Background,
    thread: Option<RunningThread>,
}

impl Background {
    pub fn new(memory: MemoryBudget) -> Self {
        Self { memory, alarm: Alarm::default() }
    }
}

impl Alarm {
    fn raise(&self) {
        self.0.store(true, SeqCst);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(SeqCst)
    }

    pub fn reset(&self) {
        self.0.store(false, SeqCst);
    }
}

impl Receipt {
    /// `None` while the task waits or runs.
    pub fn has_succeeded(&self) -> Option<bool> {
        self.0.get().copied()
    }

    /// Waits for the task, and returns whether it has succeeded.
    pub fn wait(&self) -> bool {
        *self.0.wait()
    }
}

impl UnsignedReceipt {
    fn sign(self) {
        let _ = self.0.0.set(true);
    }
}

impl Drop for UnsignedReceipt {
    fn drop(&mut self) {
        let _ = self.0.0.set(false);
    }
}

impl Outgoing {
    /// Sends a copy of `bytes`. A task that has failed drops it, and its writer reports the failure.
    pub fn send(&self, bytes: &[u8]) {
        let _ = self.sender.send(Message::Piece(self.memory.hold(bytes)));
    }

    pub fn end_array(&self) {
        let _ = self.sender.send(Message::EndOfArray);
    }
}

impl Incoming {
    /// Gives each piece of the next array to `take`. Fails if the run gave up before the array's end.
    pub fn each_piece(&self, mut take: impl FnMut(&HeldBytes) -> Result<()>) -> Result<()> {
        loop {
            match self.0.recv() {
                Ok(Message::Piece(piece)) => take(&piece)?,
                Ok(Message::EndOfArray) => return Ok(()),
                Err(_) => return Err(Error::gpu("the device's data broke off before a file was whole")),
            }
        }
    }
}

impl RunningThread {
    fn spawn(alarm: Alarm) -> Self {
        let (queue, tasks) = mpsc::sync_channel::<Task>(QUEUE);
        let has_failed = Alarm::default();
        let own_alarm = has_failed.clone();
        let handle = thread::spawn(move || {
            let mut outcome = Ok(());
            let mut drops_tasks = false;
            for Task { work, receipt } in tasks {
                if drops_tasks {
                    continue;
                }
                if let Err(error) = work() {
                    outcome = outcome.and(Err(error));
                    drops_tasks = receipt.is_some();
                    own_alarm.raise();
                    alarm.raise();
                } else if let Some(receipt) = receipt {
                    receipt.sign();
                }
            }
            outcome
        });
        Self { queue, handle, has_failed }
    }
}

impl BackgroundWriter {
    pub fn new(background: &Background) -> Self {
        Self { background: background.clone(), thread: None }
    }

    pub fn memory(&self) -> &MemoryBudget {
        &self.background.memory
    }

    /// A pair of ends for the pieces of a task. Start the task before sending any, or the budget may never be freed.
    pub fn channel(&self) -> (Outgoing, Incoming) {
        let (sender, receiver) = mpsc::channel();
        (Outgoing { sender, memory: self.memory().clone() }, Incoming(receiver))
    }

    /// Queues `work`. If it fails, the tasks after it are dropped.
    pub fn start(&mut self, work: impl FnOnce() -> Result<()> + Send + 'static) -> Receipt {
        let receipt = Receipt::default();
        self.queue(Task { work: Box::new(work), receipt: Some(UnsignedReceipt(receipt.clone())) });
        receipt
    }

    /// Queues `work` that the later tasks can do without. Its failure is reported all the same.
    pub fn start_dispensable(&mut self, work: impl FnOnce() -> Result<()> + Send + 'static) {
        self.queue(Task { work: Box::new(work), receipt: None });
    }

    fn queue(&mut self, task: Task) {
        let thread = self.thread.get_or_insert_with(|| RunningThread::spawn(self.background.alarm.clone()));
        // This fails only if the thread has panicked, which `finish` reports.
        let _ = thread.queue.send(task);
    }

    /// Whether [`Self::finish`] is sure to fail.
    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| thread.has_failed.is_raised() || thread.handle.is_finished())
    }

    /// Waits for every task. After a failure, the writer takes tasks again.
    pub fn finish(&mut self) -> Result<()> {
        let Some(RunningThread { queue, handle, .. }) = self.thread.take() else { return Ok(()) };
        drop(queue);
        handle.join().unwrap_or_else(|_| Err(Error::new(ErrorKind::Disk, "a file could not be encoded").our_fault()))
    }
}

impl Drop for BackgroundWriter {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn writer(budget: u64) -> BackgroundWriter {
        BackgroundWriter::new(&Background::new(MemoryBudget::fixed(budget)))
    }

    #[test]
    fn the_run_hands_a_whole_array_over_while_the_disk_stands_still() {
        let mut writer = writer(1000);
        let (release, disk) = mpsc::channel();
        let (outgoing, incoming) = writer.channel();
        let receipt = writer.start(move || {
            disk.recv().unwrap();
            let mut all = Vec::new();
            incoming.each_piece(|piece| {
                all.extend_from_slice(piece.bytes());
                Ok(())
            })?;
            assert!(all.into_iter().eq((0..10).flat_map(|n| [n; 100])));
            Ok(())
        });
        for n in 0..10 {
            outgoing.send(&[n; 100]);
        }
        outgoing.end_array();
        assert_eq!(receipt.has_succeeded(), None);
        release.send(()).unwrap();
        assert!(receipt.wait() && writer.finish().is_ok());
    }

    #[test]
    fn a_failure_frees_the_budget_drops_the_later_tasks_and_is_reported_once() {
        let mut writer = writer(0);
        let mut receipts = Vec::new();
        for n in 0..20 {
            let (outgoing, incoming) = writer.channel();
            let take = move |_: &HeldBytes| if n == 2 { Err(Error::input("full")) } else { Ok(()) };
            receipts.push(writer.start(move || incoming.each_piece(take)));
            for _ in 0..3 {
                outgoing.send(&[0; 100]);
            }
            outgoing.end_array();
        }
        assert!(receipts.iter().map(Receipt::wait).eq((0..20).map(|n| n < 2)));
        assert!(writer.has_failed() && writer.background.alarm.is_raised());
        assert_eq!(writer.finish(), Err(Error::input("full")));
        assert!(writer.start(|| Ok(())).wait() && writer.finish().is_ok());
    }

    #[test]
    fn an_array_that_breaks_off_fails_its_task() {
        let mut writer = writer(1000);
        let (outgoing, incoming) = writer.channel();
        let receipt = writer.start(move || incoming.each_piece(|_| Ok(())));
        outgoing.send(&[0; 100]);
        drop(outgoing);
        assert!(!receipt.wait());
    }
}
