//! What the templates are told of the two phases.

use indexmap::IndexMap;
use serde::Serialize;

use super::equation_of_state::{CRITICAL_PACKING, EquationOfState};
use super::mixture::is_floating;
use super::phases::{Phases, ProbedPhase};
use super::profile::width_of;
use crate::case::{DomainBc, Flow, PhaseModel};
use crate::gpu::SumPlaces;
use crate::solvers::lbm::extension::{Hook, KernelCode};

/// Pairs are of the fluid and of the named phase. See also [`Mixture`](super::mixture::Mixture).
#[derive(Serialize)]
struct MultiphaseContext<'a> {
    /// The file of the model in `shaders/physics/multiphase/models`.
    template: &'static str,
    /// Whether the flow's populations carry the velocity, and not the momentum.
    carries_velocity: bool,
    is_projected: bool,
    aux_fields: &'a IndexMap<&'static str, u32>,
    eos: EquationOfState,
    scale: f64,
    /// The pressures, the model's own densities and the order parameters beside a flat interface.
    pressures: [f64; 2],
    amounts: [f64; 2],
    bulk: [f64; 2],
    /// The widths of the interface in the order parameter as walls take it, and in the volume fraction.
    width: f64,
    fraction_width: f64,
    even_weight: Option<f64>,
    density: f64,
    viscosity: f64,
    tension: f64,
    thresholds: Option<[f64; 2]>,
    relaxation_time: f64,
    has_enskog_viscosity: bool,
    critical_packing: f64,
    /// The cosine of the contact angle on each face, and a bit for each face that slips.
    cosines: [f64; 6],
    slip_faces: u32,
    is_wetted: bool,
    is_floating: bool,
    probed: &'a SumPlaces<ProbedPhase>,
}

pub fn kernel_code(phases: &Phases, flow: &Flow) -> KernelCode {
    let Phases { phase, mixture, aux_fields, probed, .. } = phases;
    let orders: Vec<f64> = mixture.profile.density.iter().map(|&density| mixture.eos.order(density)).collect();
    let pressure = |[density, gas]: [f64; 2]| mixture.eos.pressure(density, gas) / mixture.scale;
    let pressures = [!mixture.is_liquid, mixture.is_liquid].map(|is_liquid| pressure(mixture.profile.bulk(is_liquid)));
    let (template, per_order) = match mixture.model {
        PhaseModel::Pseudopotential | PhaseModel::TwoComponent => ("pseudopotential", 1.0),
        PhaseModel::FreeEnergy => ("free_energy", mixture.scale),
        PhaseModel::DenseGas => ("dense_gas", mixture.scale),
        PhaseModel::TwoLiquids | PhaseModel::GasLiquid => ("gas_liquid", 1.0),
        PhaseModel::Projection => ("projection", 1.0),
    };
    let slip_faces = flow.faces().filter(|(_, face)| matches!(face, DomainBc::Slip));
    let context = MultiphaseContext {
        template,
        carries_velocity: !mixture.model.evaporates(),
        is_projected: mixture.model == PhaseModel::Projection,
        aux_fields: &aux_fields.firsts,
        eos: mixture.eos,
        scale: mixture.scale,
        pressures,
        amounts: mixture.bulk(),
        bulk: mixture.bulk().map(|density| mixture.eos.order(density) / per_order),
        width: width_of(&orders) * mixture.eos.wetted_share(&mixture.profile.density),
        fraction_width: mixture.fraction_width,
        even_weight: mixture.even_weight,
        density: mixture.density,
        viscosity: mixture.viscosity,
        tension: mixture.tension,
        thresholds: mixture.thresholds,
        relaxation_time: mixture.choices.relaxation_time.unwrap_or(1.0),
        has_enskog_viscosity: mixture.choices.has_enskog_viscosity,
        critical_packing: CRITICAL_PACKING,
        cosines: phase.on_faces,
        slip_faces: slip_faces.map(|(side, _)| 1 << side as u32).sum(),
        is_wetted: !flow.bodies.is_empty() || phase.on_faces != [0.0; 6],
        is_floating: is_floating(flow),
        probed,
    };
    let mut hooks = vec![Hook::Moments, Hook::Collide, Hook::Probe, Hook::OutputField];
    if phases.is_followed {
        hooks.push(Hook::RefinementIndicator);
    }
    KernelCode { switches: &["is_starting", "starts_projected"], ..KernelCode::new(&hooks, &context) }
}
