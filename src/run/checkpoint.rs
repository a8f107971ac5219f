//! A run's checkpoint: what case it belongs to, and the order of its parts.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::prepare::Prepared;
use super::schedule::StepTime;
use super::stepper::Stepper;
use super::time_history::TimeHistory;
use crate::archive::Archive;
use crate::case::{Case, Defaults, Field, Fingerprint, Horizon, Problem};
use crate::error::Result;
use crate::output::{self, Outputs};
use crate::solvers::Description;
use crate::words;

/// The keys that the state depends on, and those that the history does too.
pub const STATE_KEYS: [&str; 3] = ["domain", "model", "refine"];
const RESUME_KEYS: [&str; 7] =
    ["domain", "model", "refine", "exact", "output.probes", "output.planes", "output.history"];

/// What a checkpoint says of its case.
#[derive(Default, Serialize, Deserialize)]
pub struct Header {
    /// Of eddyline.
    version: String,
    /// The folder that the case's paths start from.
    home: String,
    /// The parameters that were changed from the file's.
    settings: IndexMap<String, f64>,
    fingerprint: Fingerprint,
    horizon: Horizon,
    average_from: f64,
    /// The fields whose running means are kept.
    averaged: Vec<Field>,
    columns: Vec<String>,
    #[serde(default)]
    defaults: Defaults,
}

impl Header {
    pub fn new(case: &Case, problem: &Problem, columns: &[String]) -> Result<Self> {
        Ok(Self {
            version: env!("CARGO_PKG_VERSION").into(),
            home: case.home().to_string_lossy().into_owned(),
            settings: case.setting_values(problem),
            fingerprint: case.fingerprint(&RESUME_KEYS)?,
            horizon: problem.run.horizon,
            average_from: problem.run.average_from,
            averaged: Field::all()
                .filter(|&field| field.is_averaged() && problem.output.used_fields().any(|used| used == field))
                .collect(),
            columns: columns.to_vec(),
            defaults: problem.defaults,
        })
    }

    /// Writes the state as it is before the outputs of its step.
    pub fn save(
        &mut self,
        folder: &Path,
        stepper: &mut Stepper,
        outputs: &mut Outputs,
        history: &mut TimeHistory,
    ) -> Result<()> {
        let path = folder.join(output::CHECKPOINT);
        output::write_whole(&path, |file| {
            Archive::save(file, &path, |archive| {
                archive.value("case", self)?;
                stepper.checkpoint(archive)?;
                outputs.checkpoint(archive)?;
                history.checkpoint(archive)
            })?;
            output::make_durable(file, &path)
        })
    }
}

/// The time step and the reference speed of a run of the length that `case` now has, if `problem` has an earlier one.
pub fn scales_for_new_length(case: &Case, problem: &Problem, adapters: &[String]) -> Result<Option<[f64; 2]>> {
    let fresh = case.problem_under(problem.defaults)?;
    let scales = |Prepared { plan, .. }| [plan.description().time_step, plan.description().reference_speed];
    Ok((fresh.run.horizon != problem.run.horizon)
        .then(|| Prepared::on_adapters(case, fresh, adapters))
        .transpose()?
        .map(scales))
}

/// A warning if the scales that a run has are far from those.
pub fn scales_warning([step, speed]: [f64; 2], description: &Description) -> Option<String> {
    let has_step = description.time_step;
    let has_speed = description.reference_speed;
    let is_far = (speed / has_speed - 1.0).abs() > 0.02 || (!description.chooses_steps && step < 0.8 * has_step);
    let [step, speed, has_step, has_speed] = [step, speed, has_step, has_speed].map(words::number);
    is_far.then(|| {
        format!(
            "the run keeps the reference speed {has_speed} and the time step {has_step} that suited its first length; \
             for this length they would be {speed} and {step}, so its coefficients have another scale and it may be \
             less accurate: start it again with --overwrite"
        )
    })
}

/// A checkpoint that is sound, and of which only the header has been read.
pub struct Checkpoint {
    header: Header,
    pub archive: Archive<'static>,
}

impl Checkpoint {
    /// The one in `folder`, if there is one.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(output::CHECKPOINT);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let mut header = Header::default();
        let mut archive = Archive::load(&path)?;
        archive.value("case", &mut header)?;
        Ok(Some(Self { header, archive }))
    }

    /// `case` with the parameters that were set for the run, unless they are set anew, and with its files:
    /// it may be the copy in the output folder, whose paths lead nowhere from there.
    pub fn with_saved_settings(&self, case: &Case) -> Result<Case> {
        let mut with_saved_settings = case.with_home(PathBuf::from(&self.header.home))?;
        for (name, &value) in self.header.settings.iter().filter(|(name, _)| case.settings().all(|own| own != *name)) {
            // One that is gone from the case either does not matter, or shows in the fingerprint.
            let _ = with_saved_settings.set(name, value);
        }
        Ok(with_saved_settings)
    }

    /// Those of the run's history.
    pub fn columns(&self) -> &[String] {
        &self.header.columns
    }

    /// The start of the run's statistics.
    pub fn average_from(&self) -> f64 {
        self.header.average_from
    }

    /// The problem of a run that goes on with `case`.
    pub fn problem_to_resume(&self, case: &Case) -> Result<Problem> {
        self.problem(case, &RESUME_KEYS, "a run can only go on with the same physics, grid and history: change it back, or start again with --overwrite")
    }

    /// The same for pictures of the state.
    pub fn problem_to_render(&self, case: &Case) -> Result<Problem> {
        self.problem(case, &STATE_KEYS, "only the outputs can be changed for `render`: change it back")
    }

    /// Whatever was chosen by default or from the length of the run stays as it was chosen, and so do the running means.
    fn problem(&self, case: &Case, keys: &[&str], remedy: &str) -> Result<Problem> {
        let header = &self.header;
        let mut problem = case.problem_under(header.defaults)?;
        case.check_against((&header.fingerprint, "at the checkpoint"), keys, remedy)?;
        let is_kept =
            |field: &Field| header.averaged.iter().any(|kept| kept.is_uncertainty() || !field.is_uncertainty());
        if let Some(field) = problem.output.used_fields().find(|field| field.is_averaged() && !is_kept(field)) {
            let fault = format!("names {field:?}, which the run has not been keeping");
            return Err(problem.place.key("output").error(fault, "leave it out, or start again with --overwrite"));
        }
        if !header.averaged.is_empty() && header.average_from != problem.run.average_from {
            let fault = format!(
                "was {} at the checkpoint, and the running means started there",
                words::number(header.average_from)
            );
            return Err(problem.run.place.key("average_from").error(fault, remedy));
        }
        problem.run.horizon = header.horizon;
        problem.output.kept = header.averaged.clone();
        Ok(problem)
    }

    /// Reads the rest, and refuses a run that has passed its new end.
    pub fn restore(
        mut self,
        problem: &Problem,
        stepper: &mut Stepper,
        outputs: &mut Outputs,
        history: &mut TimeHistory,
    ) -> Result<()> {
        stepper.checkpoint(&mut self.archive)?;
        outputs.checkpoint(&mut self.archive)?;
        history.checkpoint(&mut self.archive)?;
        let run = &problem.run;
        let StepTime { step, time, step_start, slack } = stepper.now();
        let passed = [
            ("until", step > 0 && run.until.is_some_and(|until| step_start + slack >= until)),
            ("steps", run.steps.is_some_and(|steps| steps < step)),
        ];
        if let Some((key, _)) = passed.into_iter().find(|entry| entry.1) {
            let fault = format!("lies before the checkpoint, which is at t = {} (step {step})", words::number(time));
            return Err(run.place.key(key).error(fault, "raise it or change it back; or start again with --overwrite"));
        }
        Ok(())
    }
}
