//! What a run's outputs cost beside its steps.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::archive::Archive;
use crate::case::{Field, ImageKind, Problem};
use crate::error::Result;
use crate::gpu::{self, Recording};
use crate::grid::Region;
use crate::output::Renderer;
use crate::run::stepper::Stepper;
use crate::solvers::Cells;

const ROUNDS: usize = 3;

#[derive(Debug, Default, Serialize)]
pub struct Costs {
    /// The share of a run's time that goes to its history.
    pub sampling_share: f64,
    /// The time of a frame, in steps.
    pub slice_steps: f64,
    pub view_steps: f64,
    /// The most that the process grew by while it streamed a checkpoint and a field.
    pub host_bytes: u64,
}

/// The shortest time that `work` takes. The first round may compile kernels.
fn seconds(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let round = |_| {
        let started = Instant::now();
        work().map(|()| started.elapsed().as_secs_f64())
    };
    (0..ROUNDS).map(round).try_fold(f64::MAX, |least, seconds| Ok(least.min(seconds?)))
}

fn growth(work: impl FnOnce() -> Result<()>) -> Result<u64> {
    let before = gpu::own_host_memory();
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watch = scope.spawn(|| {
            let mut most = before;
            while !is_done.load(Relaxed) {
                most = most.max(gpu::own_host_memory());
                std::thread::sleep(Duration::from_millis(2));
            }
            most
        });
        let outcome = work();
        is_done.store(true, Relaxed);
        outcome.map(|()| watch.join().unwrap_or(before) - before)
    })
}

/// With the pictures of `problem`. It takes an even number of steps.
pub fn measure(problem: &Problem, stepper: &mut Stepper) -> Result<Costs> {
    let gpu = stepper.gpu.clone();
    let mut four_times = |record: &dyn Fn(&mut Stepper, &mut Recording)| {
        seconds(|| {
            let mut recording = Recording::default();
            (0..4).for_each(|_| record(stepper, &mut recording));
            gpu.execute(recording).map(drop)
        })
    };
    let step = four_times(&|stepper, recording| {
        stepper.solver.record_step(recording);
        stepper.steps += 1;
    })? / 4.0;
    let sample = four_times(&|stepper, recording| stepper.solver.record_sample(recording))? / 4.0;
    let host_bytes = growth(|| {
        Archive::save(&mut std::io::sink(), Path::new("checkpoint"), |archive| stepper.checkpoint(archive))?;
        stepper.solver.read_field(Field::Velocity, Cells::Box(Region::whole(problem.domain.cells)), &mut |_| Ok(()))
    })?;
    let sampling_share = sample / (sample + step * stepper.description.sampling_stride() as f64);
    let mut costs = Costs { sampling_share, host_bytes, ..Costs::default() };
    let renderer = Renderer::new(problem, &stepper.description);
    for image in &problem.output.images {
        let steps = seconds(|| renderer.draw(image, &stepper.snapshot(), &mut Default::default()).map(drop))? / step;
        *if matches!(image.kind, ImageKind::View(_)) { &mut costs.view_steps } else { &mut costs.slice_steps } = steps;
    }
    Ok(costs)
}
