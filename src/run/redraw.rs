//! New pictures of a run, from its checkpoint.

use std::path::{Path, PathBuf};

use super::checkpoint::Checkpoint;
use super::prepare::Prepared;
use super::report;
use super::stepper::Stepper;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::{self, Folder, Outputs};

/// Draws each picture that the folder's own case names, at the checkpoint's time. Returns the files.
pub fn redraw(path: &Path, adapters: &[String], warn: impl FnOnce(&str)) -> Result<Vec<PathBuf>> {
    let missing = || {
        Error::input(format!("{} has no checkpoint", path.display()))
            .help("give the output folder of a run that has ended or been interrupted")
    };
    if !path.join(output::CHECKPOINT).exists() {
        return Err(missing());
    }
    let folder = Folder::lock(path)?;
    if let Some(warning) = &folder.lock_warning {
        warn(warning);
    }
    let mut checkpoint = Checkpoint::find(path)?.ok_or_else(missing)?;
    let case = checkpoint.with_saved_settings(&Case::load(path.join(output::CASE))?)?;
    let problem = checkpoint.problem_to_render(&case)?;
    if problem.output.images.is_empty() {
        let remedy = "add one, as in `output: (images: {\"speed\": Slice(field: Speed)})`";
        return Err(problem.place.key("output").key("images").error("names no picture", remedy));
    }
    let prepared = Prepared::on_adapters(&case, problem, adapters)?;
    let facts = prepared.facts();
    let Prepared { problem, plan, gpu, .. } = prepared;
    let mut stepper = Stepper::new(plan, gpu?, &problem)?;
    let mut outputs = Outputs::new(&problem, &stepper.description, Some(path))?;
    stepper.checkpoint(&mut checkpoint.archive)?;
    outputs.checkpoint(&mut checkpoint.archive)?;
    let ended_at = report::read_summary(path).ok().and_then(|summary| summary["steps"].as_u64());
    let files = outputs.draw(&stepper.snapshot(), ended_at != Some(stepper.steps))?;
    if ended_at.is_some() {
        report::write(path, &case, &problem, &facts)?;
    }
    Ok(files)
}
