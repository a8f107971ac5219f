//! A thread that encodes and writes files while the run goes on.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use crate::error::{Error, ErrorKind, Result};

type Task = Box<dyn FnOnce() -> Result<()> + Send>;

/// The tasks that may wait. With more, the run waits too, rather than fill the memory.
const QUEUE: usize = 4;

#[derive(Default)]
pub struct BackgroundWriter(Option<(SyncSender<Task>, JoinHandle<Result<()>>)>);

impl BackgroundWriter {
    /// Fails if an earlier task did.
    pub fn start(&mut self, task: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let (queue, _) = self.0.get_or_insert_with(|| {
            let (queue, tasks) = mpsc::sync_channel::<Task>(QUEUE);
            (queue, thread::spawn(move || tasks.into_iter().try_for_each(|task| task())))
        });
        queue.send(Box::new(task)).or_else(|_| self.finish())
    }

    /// Waits for every task.
    pub fn finish(&mut self) -> Result<()> {
        let Some((queue, thread)) = self.0.take() else { return Ok(()) };
        drop(queue);
        thread.join().unwrap_or_else(|_| Err(Error::new(ErrorKind::Disk, "a picture could not be encoded")))
    }
}

impl Drop for BackgroundWriter {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
