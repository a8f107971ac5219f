//! A liquid's surface on a no-slip wall that the grid does not resolve.

use glam::DVec3;

use super::Phases;
use crate::case::{Face, Side};
use crate::solvers::lbm::plan::FlowPlan;
use crate::words;

/// The cell Reynolds number of the liquid above which its true layer on a wall is far thinner than a cell.
const THIN_LAYER: f64 = 100.0;

/// A warning if a liquid's surface meets a no-slip face whose boundary layer is not resolved.
pub fn warning(plan: &FlowPlan) -> Option<String> {
    let FlowPlan { flow, domain, numerics, .. } = plan;
    let phase = flow.phase.as_ref()?;
    let Phases { mixture, placing } = plan.phases.as_ref()?;
    let viscosity = if phase.is_liquid { phase.viscosity } else { flow.viscosity };
    let cell_reynolds = numerics.speed * domain.finest_cell() / viscosity;
    let is_met = |side: Side| {
        let is_wetted = |point: DVec3| placing.share(point, mixture) > 0.5;
        // A liquid that starts in the air will land.
        phase.is_liquid || domain.survey(Some(side), 65).into_iter().any(is_wetted)
    };
    let walls = flow.faces().filter(|&(side, face)| matches!(face, Face::Wall { .. }) && is_met(side));
    let names: Vec<String> = walls.map(|(side, _)| side.name()).collect();
    (cell_reynolds > THIN_LAYER && !names.is_empty()).then(|| {
        format!(
            "the liquid sticks to the `Wall` on {}, since its boundary layer is far thinner than a cell (Re {} per cell). \
             A front then runs about 15% too slowly, and sloshing is damped by about 5% of critical: `Slip` is nearer the truth",
            names.join(", "),
            words::number(cell_reynolds)
        )
    })
}
