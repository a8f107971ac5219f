//! The features of the core that a physics module, or another method, must declare before it is run with them.

use crate::case::{BodyWalls, Collision, Coupling, DomainBc, FaceWalls, Field, Flow, ForceScheme, Problem, Storage};
use crate::comm::Communicator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Ranks,
    ThreeDimensions,
    FittedBodies,
    MovingSurfaces,
    /// Any face that lets fluid through.
    OpenFaces,
    SlipOrSlidingFaces,
    FarField,
    InflowTurbulence,
    TotalPressure,
    AbsorbingOutlet,
    Adaptation,
    Refinement,
    ConservativeCoupling,
    HalfPrecision,
    MemoryChoice,
    LatticeChoice,
    /// BGK or TRT, chosen by the case.
    TwoRateCollision,
    OtherCollision,
    EquilibriumChoice,
    ForceSchemeChoice,
    CounterSlip,
    MeiOrFilippovaWalls,
    Enstrophy,
    Planes,
    ViscousFields,
}

use Feature::*;

impl Feature {
    /// The features that hardly touch a module which only acts on each cell by itself.
    pub const BASIC: &[Self] = &[
        ThreeDimensions,
        FittedBodies,
        OpenFaces,
        SlipOrSlidingFaces,
        FarField,
        TotalPressure,
        AbsorbingOutlet,
        Adaptation,
        Refinement,
        MemoryChoice,
        LatticeChoice,
        TwoRateCollision,
        OtherCollision,
        EquilibriumChoice,
        ForceSchemeChoice,
        Enstrophy,
        Planes,
        ViscousFields,
    ];
    /// The other features. Each of them is beyond some module.
    pub const ADVANCED: &[Self] = &[
        Ranks,
        MovingSurfaces,
        InflowTurbulence,
        ConservativeCoupling,
        HalfPrecision,
        CounterSlip,
        MeiOrFilippovaWalls,
    ];

    /// The features that a run uses, each with the words that an error has for it.
    pub fn used_by(problem: &Problem, flow: &Flow, comm: &Communicator) -> Vec<(Self, &'static str)> {
        let Problem { domain, refine, output, .. } = problem;
        let choices = &flow.numerics;
        let has_face = |is_wanted: fn(&DomainBc) -> bool| flow.faces().any(|(_, face)| is_wanted(face));
        let slips_or_slides = |face: &DomainBc| match face {
            DomainBc::Wall { velocity } => !velocity.is_zero(),
            _ => matches!(face, DomainBc::Slip),
        };
        let has_two_rates = matches!(choices.collision, Some(Collision::Bgk | Collision::Trt));
        let has_viscous_field = output.used_fields().any(|field| field.is_viscous() || field == Field::Level);
        let all = [
            (Ranks, !comm.is_single(), "several devices"),
            (ThreeDimensions, domain.dimensions == 3, "a 3D domain"),
            (FittedBodies, !flow.bodies.is_empty(), "bodies"),
            (MovingSurfaces, flow.has_moving_surface(), "bodies that move"),
            (OpenFaces, !flow.is_closed(), "inlets, outlets, far fields or walls that let fluid through"),
            (SlipOrSlidingFaces, has_face(slips_or_slides), "slip faces or walls that slide"),
            (FarField, has_face(|face| matches!(face, DomainBc::FarField { .. })), "far fields"),
            (
                InflowTurbulence,
                has_face(|face| matches!(face, DomainBc::Inlet { turbulence: Some(_), .. })),
                "an inlet's `turbulence`",
            ),
            (
                TotalPressure,
                has_face(|face| matches!(face, DomainBc::PressureInlet { total: true, .. })),
                "total pressures",
            ),
            (
                AbsorbingOutlet,
                has_face(|face| matches!(face, DomainBc::Outlet { absorbing: Some(true), .. })),
                "absorbing outlets",
            ),
            (Adaptation, refine.adapt.is_some(), "`adapt`"),
            (Refinement, domain.finest > 0, "refinement"),
            (
                ConservativeCoupling,
                domain.finest > 0 && refine.coupling == Coupling::Conservative,
                "the Conservative coupling",
            ),
            (HalfPrecision, choices.storage == Some(Storage::F16), "F16"),
            (MemoryChoice, choices.memory.is_some(), "a choice of `memory`"),
            (LatticeChoice, choices.lattice.is_some(), "a choice of `lattice`"),
            (TwoRateCollision, has_two_rates, "a choice of collision"),
            (OtherCollision, choices.collision.is_some() && !has_two_rates, "this collision"),
            (EquilibriumChoice, choices.equilibrium.is_some(), "a choice of `equilibrium`"),
            (ForceSchemeChoice, choices.force_scheme != ForceScheme::Guo, "a choice of `force_scheme`"),
            (CounterSlip, choices.face_walls != FaceWalls::HalfWay, "CounterSlip walls"),
            (MeiOrFilippovaWalls, choices.body_walls != BodyWalls::Bouzidi, "Mei or Filippova walls"),
            (Enstrophy, output.enstrophy, "`enstrophy`"),
            (Planes, !output.planes.is_empty(), "`planes`"),
            (ViscousFields, has_viscous_field, "viscosities, `ShearRate` or `Level` as fields"),
        ];
        all.into_iter().filter(|&(_, is_used, _)| is_used).map(|(feature, _, words)| (feature, words)).collect()
    }
}
