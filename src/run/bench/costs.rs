//! What a run's outputs cost beside its steps.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::archive::{Archive, FrameWriter};
use crate::case::{Field, ImageKind, Problem};
use crate::error::{FileContext, Result};
use crate::gpu::{self, Gpu, Recording};
use crate::grid::Region;
use crate::output::{Background, BackgroundWriter, MemoryBudget, Renderer};
use crate::run::stepper::Stepper;
use crate::solvers::Cells;

const ROUNDS: usize = 3;

#[derive(Debug, Default, Serialize)]
pub struct Costs {
    /// The fraction of a run's time that goes to sampling its history.
    pub sampling_share: f64,
    /// The time of a frame, in steps.
    pub slice_steps: f64,
    pub view_steps: f64,
    /// The most that the process grew by while it streamed a checkpoint and a field.
    pub host_bytes: u64,
    pub checkpoint: Pause,
    /// For a frame of the velocity.
    pub field: Pause,
}

/// How long stepping stands still for an output, if the disk keeps up.
#[derive(Debug, Default, Serialize)]
pub struct Pause {
    pub bytes: u64,
    pub seconds: f64,
    /// The time that the device takes to pack the same bytes and the host to copy them, with no writer.
    pub read_back_seconds: f64,
}

/// The shortest of several timings of `work`. The first may include compiling kernels.
fn seconds(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut least = f64::MAX;
    for _ in 0..ROUNDS {
        let started = Instant::now();
        work()?;
        least = least.min(started.elapsed().as_secs_f64());
    }
    Ok(least)
}

/// The time that the device takes for what `record` adds, as the mean over four in one submission.
fn seconds_each(gpu: &Gpu, mut record: impl FnMut(&mut Recording)) -> Result<f64> {
    let all = seconds(|| {
        let mut recording = Recording::default();
        for _ in 0..4 {
            record(&mut recording);
        }
        gpu.execute(recording)?;
        Ok(())
    })?;
    Ok(all / 4.0)
}

/// The most that the process's memory grows by during `work`, polled from another thread.
fn peak_memory_growth(work: impl FnOnce() -> Result<()>) -> Result<u64> {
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
        outcome?;
        Ok(watch.join().unwrap_or(before) - before)
    })
}

/// Times `read`, whose bytes go to a background writer that takes their checksums and drops them.
fn pause(mut read: impl FnMut(&mut dyn FnMut(&[u8])) -> Result<()>) -> Result<Pause> {
    let mut writer = BackgroundWriter::new(&Background::new(MemoryBudget::of_host()?));
    let mut least = f64::MAX;
    let mut bytes = 0;
    for _ in 0..ROUNDS {
        let (outgoing, incoming) = writer.channel();
        writer.start(move || {
            let nowhere = "nowhere".as_ref();
            let mut frames = FrameWriter::new(std::io::sink()).writing(nowhere)?;
            incoming.each_piece(|piece| frames.write(piece.bytes()).writing(nowhere))
        });
        let started = Instant::now();
        bytes = 0;
        read(&mut |piece| {
            bytes += piece.len() as u64;
            outgoing.send(piece);
        })?;
        outgoing.end_array();
        least = least.min(started.elapsed().as_secs_f64());
        writer.finish()?;
    }
    let mut on_host = Vec::new();
    let read_back_seconds = seconds(|| {
        read(&mut |piece| {
            on_host.clear();
            on_host.extend_from_slice(piece);
            std::hint::black_box(&on_host);
        })
    })?;
    Ok(Pause { bytes, seconds: least, read_back_seconds })
}

/// Times the sampling, a checkpoint, a field and the pictures of `problem`. It advances `stepper` by an even number of steps.
pub fn measure(problem: &Problem, stepper: &mut Stepper) -> Result<Costs> {
    let gpu = stepper.gpu.clone();
    let step = seconds_each(&gpu, |recording| {
        stepper.solver.record_step(recording);
        stepper.steps += 1;
    })?;
    let sample = seconds_each(&gpu, |recording| stepper.solver.record_sample(recording))?;
    let sampling_share = sample / (sample + step * stepper.description.sampling_stride() as f64);
    let mut costs = Costs { sampling_share, ..Costs::default() };
    costs.host_bytes = peak_memory_growth(|| {
        costs.checkpoint = pause(|send| stepper.checkpoint(&mut Archive::saving(send)))?;
        costs.field = pause(|send| {
            stepper.solver.read_field(Field::Velocity, Cells::Box(Region::whole(problem.domain.cells)), &mut |values| {
                send(bytemuck::cast_slice(values));
                Ok(())
            })
        })?;
        Ok(())
    })?;
    let renderer = Renderer::new(problem, &stepper.description);
    for image in &problem.output.images {
        let frame = seconds(|| {
            renderer.draw(image, &stepper.snapshot(), &mut Default::default())?;
            Ok(())
        })?;
        if matches!(image.kind, ImageKind::View(_)) {
            costs.view_steps = frame / step;
        } else {
            costs.slice_steps = frame / step;
        }
    }
    Ok(costs)
}
