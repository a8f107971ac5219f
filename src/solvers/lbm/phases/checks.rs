//! What cannot work with two phases, each refused by name.

use super::{can_project, model_of, refines};
use crate::case::{
    BodyWalls, Collision, Coupling, Criterion, FaceWalls, Flow, ForceScheme, LatticeName, PhaseModel, PhaseStart,
    Problem, Storage, Turbulence, WallFunction,
};
use crate::error::Result;
use crate::solvers::lbm::combinations::refuse;

const REMOVE: &str = "remove one of the two";
const OTHER: &str = "remove that, or set `numerics.two_phase` to GasLiquid";
const ADAPT: &str = "write `refine: (adapt: (on: Interface, levels: N))`, with no zone finer than N, no `coupling`, and `above` 0.1 at most";

pub fn check(problem: &Problem, flow: &Flow) -> Result<()> {
    let own = &flow.numerics;
    let refine = &problem.refine;
    let domain = &problem.domain;
    let chosen = flow.place.key("numerics").key("two_phase");
    let adapt = refine.adapt.as_ref();
    let follows = adapt.filter(|adapt| matches!(adapt.on, Criterion::Interface));
    let Some(phase) = &flow.phase else {
        let place = own.two_phase.model.map(|_| chosen).or(follows.map(|_| refine.place.key("adapt").key("on")));
        return place.map_or(Ok(()), |place| Err(place.error("needs `phases`", "add that, or remove this")));
    };
    let is_followed = follows
        .is_some_and(|adapt| adapt.levels == domain.finest && adapt.above.is_none_or(|above| above <= 0.1))
        && refine.coupling == Coupling::Conservative;
    let has_model = own.turbulence.is_some_and(|model| model != Turbulence::None)
        || own.wall_function == Some(WallFunction::LogLaw);
    let is_averaged = problem.output.used_fields().any(|field| field.is_averaged());
    let clashes = [
        (
            !flow.is_closed(),
            "inlets, outlets, far fields or walls that let fluid through",
            "make the domain periodic, and drive it with `acceleration`",
        ),
        (
            !flow.immersed.is_empty() || flow.has_moving_surface(),
            "bodies that move",
            "fix them; a `Wall` of the domain can slide",
        ),
        (!flow.scalars.is_empty() || flow.rheology.is_some(), "`scalars` or a `rheology`", REMOVE),
        (flow.sector.is_some() || flow.frame.is_some(), "a `sector` or a `frame`", REMOVE),
        (!flow.sponges.is_empty() || flow.control.is_some(), "sponges or `flow_control`", REMOVE),
        (
            flow.is_kinetic() || matches!(refine.coupling, Coupling::Recalibrated { .. }),
            "LatticeKinetic or Recalibrated",
            REMOVE,
        ),
        (has_model, "a turbulence model or a wall function", REMOVE),
        (
            own.collision.is_some_and(|own| !matches!(own, Collision::Bgk | Collision::Trt)),
            "this collision",
            "use Bgk or Trt",
        ),
        (own.equilibrium.is_some() || own.storage == Some(Storage::F16), "F16, or a choice of `equilibrium`", REMOVE),
        (own.body_walls != BodyWalls::Bouzidi || own.face_walls != FaceWalls::HalfWay, "a choice of walls", REMOVE),
        (domain.finest > 0 && !is_followed, "a grid that lets the interface leave its finest level, or leaks", ADAPT),
        (domain.finest > 0 && is_averaged, "running means on a refined grid", REMOVE),
    ];
    refuse(flow.place.key("phases"), "", &clashes)?;

    let model = model_of(flow, domain);
    let is_dense = model == PhaseModel::DenseGas;
    let has_one_component = model.evaporates() && model != PhaseModel::TwoComponent;
    let is_bounded = flow.has_bodies() || !flow.is_periodic(0) || own.memory.is_some();
    let starts_from_density = matches!(phase.start, PhaseStart::Density(_));
    let clashes = [
        (
            domain.finest > 0 && !refines(model),
            "refinement",
            "use Pseudopotential, TwoComponent, TwoLiquids or GasLiquid",
        ),
        (model == PhaseModel::Projection && !can_project(flow, domain), "Sparse memory", REMOVE),
        (
            own.force_scheme != ForceScheme::Guo && (model != PhaseModel::Pseudopotential || phase.density.is_some()),
            "a choice of `force_scheme`",
            "remove that: it moves the densities, so only a Pseudopotential with its own `attraction` may have one",
        ),
        (own.collision == Some(Collision::Trt) && (is_dense || model == PhaseModel::Projection), "Trt", OTHER),
        (model == PhaseModel::Projection && flow.initial_pressure.is_some(), "`initial.pressure`", OTHER),
        (is_dense && matches!(own.lattice, Some(LatticeName::D3Q15 | LatticeName::D3Q19)), "this lattice", "use D3Q27"),
        (domain.dimensions == 1 && is_bounded, "faces, bodies or a choice of `memory` in 1D", "use a 2D domain"),
        (domain.dimensions == 1 && problem.output.enstrophy, "`enstrophy` in 1D", REMOVE),
        (
            own.two_phase.has_enskog_viscosity && phase.viscosity != flow.viscosity,
            "a second viscosity beside Enskog's",
            REMOVE,
        ),
        (starts_from_density && !has_one_component, "`initial.density`", "give the phase a `shape` or a `fraction`"),
        (
            starts_from_density && flow.initial_pressure.is_some(),
            "both `initial.density` and `initial.pressure`",
            REMOVE,
        ),
    ];
    refuse(chosen, &format!("is {model:?}, which "), &clashes)
}
