//! The work on the device that one sample needs.

use super::gauges::{Gauges, Raw};
use super::numerics::SOUND;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::{ByParity, Feedback, State};
use super::windows::Sweep;
use crate::case::Domain;
use crate::error::Result;
use crate::gpu::{Buffer, Readings, Recording, Reduction};
use crate::models::Sample;

pub const LOAD_SUMS: usize = 12;
pub const ENSTROPHY_SUMS: usize = 1;
/// A lattice density this far from 1 counts as divergence.
pub const WILDEST_DENSITY: f64 = 0.6;

/// See `shaders/flow/survey.wgsl`.
pub fn survey_sums(plan: &FlowPlan) -> usize {
    20 + 4 * plan.output.planes.len()
}

pub struct Monitor {
    gauges: Gauges,
    domain: Domain,
    /// Everything that runs before the reductions.
    gather: ByParity,
    survey: Reduction,
    loads: Option<Reduction>,
    enstrophy: Option<Reduction>,
    probed: Option<Buffer>,
    feedback: Buffer,
}

fn enstrophy(plan: &FlowPlan, state: &State) -> Result<(ByParity, Reduction)> {
    let rows = Reduction::new(&state.gpu, ENSTROPHY_SUMS, &[plan.domain.cells.y * plan.domain.cells.z])?;
    let sweep = Sweep::new(state, &plan.domain, 1)?;
    Ok((sweep.run(&[Stage::Enstrophy], &[("partials", &rows.partials)], |piece, _| piece.layer(0, 0).count())?, rows))
}

impl Monitor {
    /// `loads` are the dispatches that sum the forces on walls, and the reduction that they feed.
    pub fn new(plan: &FlowPlan, state: &State, loads: Option<(ByParity, Reduction)>) -> Result<Self> {
        let (gpu, (mut gather, survey)) = (&state.gpu, state.over_fluid(Stage::Survey, survey_sums(plan))?);
        let [loads, enstrophy] =
            [loads, plan.output.enstrophy.then(|| enstrophy(plan, state)).transpose()?].map(|sum| {
                let (work, reduction) = sum?;
                gather.extend(work);
                Some(reduction)
            });
        let cells: Vec<[u32; 4]> =
            plan.probes.iter().flat_map(|probe| &probe.stencil).map(|(cell, _)| cell.extend(0).to_array()).collect();
        let probed = (!cells.is_empty()).then(|| gpu.buffer("probe values", 16 * cells.len() as u64)).transpose()?;
        if let Some(values) = &probed {
            let buffers = [("probed_cells", &gpu.buffer_of("probe cells", &cells)?), ("probed_values", values)];
            gather.extend(state.on_every_slab(Stage::Probes, &buffers, |_| cells.len() as u64)?);
        }
        Ok(Self {
            gauges: Gauges::new(plan),
            domain: plan.domain,
            gather,
            survey,
            loads,
            enstrophy,
            probed,
            feedback: state.feedback.clone(),
        })
    }

    pub fn record(&self, steps: u64, recording: &mut Recording) {
        recording.run(self.gather.after(steps));
        [&self.survey].into_iter().chain(&self.loads).chain(&self.enstrophy).for_each(|sums| sums.record(recording));
        [&self.feedback].into_iter().chain(&self.probed).for_each(|values| recording.read(values, values.bytes()));
    }

    pub fn take(&self, readings: &mut Readings) -> Sample {
        let survey = self.survey.take(readings).swap_remove(0);
        let how = match f64::from(survey.peak) {
            peak if peak < SOUND * SOUND => None,
            peak if peak < 1.0 => Some("the fluid reached the lattice's speed of sound"),
            peak if peak.is_finite() => Some("the density or the speed ran away"),
            _ => Some("the solution is no longer a number"),
        };
        let breakdown = how.map(|how| (self.domain.center(survey.peak_at), how));
        let raw = Raw {
            survey,
            loads: self.loads.as_ref().map_or(Vec::new(), |loads| loads.take(readings)),
            enstrophy: self.enstrophy.as_ref().map(|rows| rows.take(readings)[0].sums[0]),
            feedback: readings.take::<Feedback>(1)[0],
            probed: readings.take(self.probed.as_ref().map_or(0, |values| values.bytes() as usize / 16)).to_vec(),
        };
        let mut values = Vec::new();
        let settling = self.gauges.read(&raw, &mut |_, value| values.push(value));
        Sample { values, settling, breakdown }
    }
}
