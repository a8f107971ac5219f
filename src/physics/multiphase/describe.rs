//! What a user should know of the two phases.

use glam::DVec3;

use super::mixture::{is_floating, pull};
use super::phases::Phases;
use super::{projection, series};
use crate::case::{DomainBc, PhaseModel, Side};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::{Conserved, Description};
use crate::words::{self, number};

/// The cell Reynolds number of the liquid above which its true layer on a wall is far thinner than a cell. Guarded by
/// `water_on_a_wall_that_is_not_resolved_is_told_to_slip`.
const THIN_LAYER: f64 = 100.0;

/// A warning if a liquid's surface meets a no-slip face whose boundary layer is not resolved.
fn sticking_warning(phases: &Phases, plan: &FlowPlan) -> Option<String> {
    let FlowPlan { flow, domain, numerics, .. } = plan;
    let Phases { phase, mixture, distribution, .. } = phases;
    let viscosity = if phase.is_liquid { phase.viscosity } else { flow.viscosity };
    let cell_reynolds = numerics.speed * domain.finest_cell() / viscosity;
    let is_met = |side: Side| {
        let is_wetted = |point: DVec3| distribution.volume_fraction(point, mixture) > 0.5;
        // A liquid that starts in the air will land.
        phase.is_liquid || domain.sample_points(Some(side), 65).into_iter().any(is_wetted)
    };
    let walls = flow.faces().filter(|&(side, face)| matches!(face, DomainBc::Wall { .. }) && is_met(side));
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

pub fn describe(phases: &Phases, plan: &FlowPlan, description: &mut Description) {
    let Phases { phase, mixture, .. } = phases;
    let flow = &plan.flow;
    description.warnings.extend(sticking_warning(phases, plan));
    let cell = plan.domain.finest_cell();
    let density = mixture.density * flow.density;
    let length = plan.numerics.length;
    let tension = mixture.tension * flow.density * cell.powi(3) / mixture.time_step.powi(2);
    let constants = [("density", density), ("surface_tension", tension), ("thickness", mixture.width() * cell)];
    let weight = pull(flow).length() * (density - flow.density).abs() * length * length;
    let inertia = density.max(flow.density) * plan.numerics.speed.powi(2) * length;
    description.facts.push(("two phases", mixture.parameters()));
    if mixture.eos.coexistence().is_some() {
        description.constants.extend(constants.map(|(name, value)| (format!("{}.{name}", phase.name), value)));
        let numbers = format!("Eotvos number {}, Weber number {}", number(weight / tension), number(inertia / tension));
        description.facts.extend([
            ("densities", format!("{} has {}, and the fluid {}", phase.name, number(density), number(flow.density))),
            ("interface", format!("tension {}, {} cells thick; {numbers}", number(tension), number(mixture.width()))),
        ]);
    }
    if !mixture.model.evaporates() {
        let remedy = "drops, bubbles and films under about 10 cells across dissolve, so use smaller cells";
        description.conserved.push(Conserved { series: format!("{}.volume", phase.name), remedy });
    }
    if is_floating(flow) {
        let borne = "borne by a pressure gradient, as in a closed column; `acceleration` would let a film run down";
        description.facts.push(("mean weight", borne.into()));
    }
    description.remedy = match mixture.model {
        PhaseModel::Projection => {
            "raise `reference.speed` if the flow is faster; otherwise use a smaller cell, or more `iterations`"
        }
        _ if plan.domain.finest > 0 => "raise `reference.speed` if the flow is faster; otherwise use more `levels`",
        _ => "raise `reference.speed` if the flow is faster; otherwise use a smaller cell, or `two_phase: Projection`",
    }
    .into();
    // The auxiliary fields come from one more reading of the populations, of which some models need only the phase field's.
    let components = f64::from(phases.aux_fields.components);
    let axes = plan.domain.dimensions;
    let readings = if matches!(mixture.model, PhaseModel::TwoLiquids | PhaseModel::GasLiquid) { 1.25 } else { 1.5 };
    let solving =
        if mixture.model == PhaseModel::Projection { projection::traffic(axes, mixture.iterations) } else { 0.0 };
    description.traffic_per_cell = readings * description.traffic_per_cell + 8.0 * components + solving;
    description.rates.extend(series::rise(&phase.name, flow, &plan.domain, &description.series));
}
