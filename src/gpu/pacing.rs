//! How much work goes into one submission.
//!
//! A driver resets a GPU whose submission runs too long: macOS after a few hundred milliseconds, Windows and amdgpu
//! after 2 s. So recordings are cut by their cost, within a step and within a dispatch if need be. The cost is the
//! number of threads times the time that a thread has lately taken.

use std::time::Instant;

/// The time that a batch of steps should take. That is long enough to hide the cost of recording and of reading back.
const BATCH_SECONDS: f64 = 0.1;

/// The time that a submission should take.
pub(super) const SUBMISSION_SECONDS: f64 = 0.05;

/// The threads in a submission until some work has been timed. The slowest kernel, Pond's in 3D, is projected to take
/// 0.1 s for them on a laptop's GPU.
const FIRST_THREADS: u64 = 1 << 19;

/// Even cheap threads are no more than this many, in case the next are of a dearer kernel: 40 ms of D3Q19 at 120 GB/s.
const MOST_THREADS: u64 = 1 << 25;

/// Fewer threads would leave a large GPU partly idle.
const FEWEST_THREADS: u64 = 1 << 17;

/// Metal has 4096 command buffers until a submission, and a pass with the copies after it takes three.
pub(super) const MOST_PASSES: u32 = 256;

/// How many items the next batch should have, if this many took `seconds`. It at most doubles.
pub fn fitting_batch(items: u64, seconds: f64) -> u64 {
    ((BATCH_SECONDS * items as f64 / seconds) as u64).clamp(1, 2 * items)
}

pub(super) struct Pace {
    /// The threads that a submission may have.
    pub threads: u64,
    /// When the device was last seen to finish something.
    last_done: Instant,
}

impl Pace {
    pub fn new() -> Self {
        Self { threads: FIRST_THREADS, last_done: Instant::now() }
    }

    /// Takes note that `threads`, which were `submitted` then, have just finished.
    pub fn finished(&mut self, threads: u64, submitted: Instant) {
        self.timed(threads, submitted.max(self.last_done).elapsed().as_secs_f64());
        self.last_done = Instant::now();
    }

    /// The number at most doubles, since work that is seen late seems to have been quick.
    fn timed(&mut self, threads: u64, seconds: f64) {
        // The time of a few threads is all latency.
        if threads < self.threads / 4 {
            return;
        }
        let fitting = (SUBMISSION_SECONDS * threads as f64 / seconds) as u64;
        self.threads = fitting.min(2 * self.threads).clamp(FEWEST_THREADS, MOST_THREADS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_settle_near_their_time_unless_one_item_takes_longer() {
        for each in [1e-7, 1e-4, 0.03, 0.15] {
            let sizes: Vec<u64> =
                std::iter::successors(Some(1), |&items| Some(fitting_batch(items, items as f64 * each)))
                    .take(40)
                    .collect();
            assert!(
                sizes.iter().all(|&items| items as f64 * each < 0.16) && sizes[39] as f64 * each > 0.05,
                "{sizes:?}"
            );
        }
    }

    #[test]
    fn no_submission_outlasts_a_watchdog_however_long_a_step_is() {
        // From D3Q19 on a data-centre card to Pond in 3D on a laptop.
        for updates_per_second in [2e10, 8e8, 1e8, 5e6] {
            for threads_in_step in [3_000_000, 2_500_000_000] {
                let mut pace = Pace::new();
                for _ in 0..20 {
                    let longest = pace.threads.min(threads_in_step) as f64 / updates_per_second;
                    assert!(longest < 0.11, "{longest} s at {updates_per_second} updates a second");
                    pace.timed(threads_in_step, threads_in_step as f64 / updates_per_second);
                }
                let length = pace.threads as f64 / updates_per_second;
                assert!(length > 5e-4, "submitting would take as long as the {length} s of work");
            }
        }
    }
}
