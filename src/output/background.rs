//! A thread that encodes and writes files while the run goes on.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use crate::error::{Error, ErrorKind, Result};

type Task = Box<dyn FnOnce() -> Result<()> + Send>;

/// The most tasks that may wait. Beyond that the run waits too, rather than fill the memory.
const QUEUE: usize = 4;

struct RunningThread {
    queue: SyncSender<Task>,
    handle: JoinHandle<Result<()>>,
}

/// The thread starts with the first task, and ends at the first that fails.
#[derive(Default)]
pub struct BackgroundWriter(Option<RunningThread>);

impl RunningThread {
    fn spawn() -> Self {
        let (queue, tasks) = mpsc::sync_channel::<Task>(QUEUE);
        let handle = thread::spawn(move || {
            for task in tasks {
                task()?;
            }
            Ok(())
        });
        Self { queue, handle }
    }
}

impl BackgroundWriter {
    /// Queues `task`. Fails if an earlier task did.
    pub fn start(&mut self, task: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let thread = self.0.get_or_insert_with(RunningThread::spawn);
        if thread.queue.send(Box::new(task)).is_err() {
            return self.finish();
        }
        Ok(())
    }

    /// Waits for every task.
    pub fn finish(&mut self) -> Result<()> {
        let Some(RunningThread { queue, handle }) = self.0.take() else { return Ok(()) };
        drop(queue);
        handle.join().unwrap_or_else(|_| Err(Error::new(ErrorKind::Disk, "a picture could not be encoded")))
    }
}

impl Drop for BackgroundWriter {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
