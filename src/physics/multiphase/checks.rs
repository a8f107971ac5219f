//! The limits of each model of two phases.

use super::mixture::{can_project, model_of, refines};
use crate::case::{
    Collision, Coupling, Criterion, Flow, ForceScheme, LatticeName, Phase, PhaseModel, PhaseStart, Problem,
};
use crate::error::Result;
use crate::solvers::lbm::extension::unsupported;

const REMOVE: &str = "remove one of the two";
const OTHER: &str = "remove that, or set `numerics.two_phase` to GasLiquid";
const ADAPT: &str = "write `refine: (adapt: (on: Interface, levels: N))`, with no zone finer than N, no `coupling`, and `above` 0.1 at most";

/// Refuses a grid on which the interface could leave the finest level.
pub fn check_refinement(problem: &Problem, flow: &Flow) -> Result<()> {
    let Problem { domain, refine, .. } = problem;
    let follows_interface = refine.adapt.as_ref().is_some_and(|adapt| {
        matches!(adapt.on, Criterion::Interface)
            && adapt.levels == domain.finest
            && adapt.above.is_none_or(|above| above <= 0.1)
    });
    if domain.finest > 0 && !(follows_interface && refine.coupling == Coupling::Conservative) {
        return Err(unsupported(
            &flow.place.key("phases"),
            "",
            "a grid that lets the interface leave its finest level, or leaks",
            ADAPT,
        ));
    }
    Ok(())
}

/// Refuses the parameters and the initial states that the case's model has no form for.
pub fn check_model(problem: &Problem, flow: &Flow, phase: &Phase) -> Result<()> {
    let domain = &problem.domain;
    let choices = &flow.numerics;
    let model = model_of(flow, domain);
    let refusal = |what: &str, remedy: &str| {
        Err(unsupported(&flow.place.key("numerics").key("two_phase"), &format!("is {model:?}, which "), what, remedy))
    };
    if domain.finest > 0 && !refines(model) {
        return refusal("refinement", "use Pseudopotential, TwoComponent, TwoLiquids or GasLiquid");
    }
    if model == PhaseModel::Projection && !can_project(flow, domain) {
        return refusal("Sparse memory", REMOVE);
    }
    if choices.force_scheme != ForceScheme::Guo && (model != PhaseModel::Pseudopotential || phase.density.is_some()) {
        let remedy =
            "remove that: it moves the densities, so only a Pseudopotential with its own `attraction` may have one";
        return refusal("a choice of `force_scheme`", remedy);
    }
    if choices.collision == Some(Collision::Trt) && matches!(model, PhaseModel::DenseGas | PhaseModel::Projection) {
        return refusal("Trt", OTHER);
    }
    if model == PhaseModel::Projection && flow.initial_pressure.is_some() {
        return refusal("`initial.pressure`", OTHER);
    }
    if model == PhaseModel::DenseGas && matches!(choices.lattice, Some(LatticeName::D3Q15 | LatticeName::D3Q19)) {
        return refusal("this lattice", "use D3Q27");
    }
    if domain.dimensions == 1 && (flow.has_bodies() || !flow.is_periodic(0) || choices.memory.is_some()) {
        return refusal("faces, bodies or a choice of `memory` in 1D", "use a 2D domain");
    }
    if domain.dimensions == 1 && problem.output.enstrophy {
        return refusal("`enstrophy` in 1D", REMOVE);
    }
    if choices.two_phase.has_enskog_viscosity && phase.viscosity != flow.viscosity {
        return refusal("a second viscosity beside Enskog's", REMOVE);
    }
    if matches!(phase.start, PhaseStart::Density(_)) {
        if !model.evaporates() || model == PhaseModel::TwoComponent {
            return refusal("`initial.density`", "give the phase a `shape` or a `fraction`");
        }
        if flow.initial_pressure.is_some() {
            return refusal("both `initial.density` and `initial.pressure`", REMOVE);
        }
    }
    Ok(())
}
