//! What to tell the user about the numerics of a gas.

use super::discretization::Discretization;
use super::lattice::HermiteLattice;
use super::numerics::own_prandtl;
use crate::case::{Pond, Scheme, Viscosity};
use crate::diagnostics::series;
use crate::words;

fn scheme(pond: &Pond, dimensions: usize) -> String {
    let lattices = HermiteLattice::all(pond, dimensions);
    let names: Vec<String> = lattices.iter().map(|lattice| format!("D{dimensions}Q{}", lattice.count())).collect();
    let lattices = names.join(", and for the inner energy ");
    match pond.scheme {
        Scheme::Iterative(iteration) => format!("Iterative on {lattices}, with up to {} passes", iteration.most),
        Scheme::MovingStencil(iteration) => {
            format!("a moving stencil on {lattices}, with up to {} passes", iteration.most)
        }
        Scheme::Conservative { limiter, fallback } => {
            let limiter = if limiter { "; limiter" } else { "" };
            let fallback = if fallback { "; positivity fallback" } else { "" };
            format!("Conservative on {lattices}{limiter}{fallback}")
        }
        Scheme::Euler { order, nodes } => format!("Euler, of order {order} with {nodes} velocities"),
        Scheme::CoMoving => format!("CoMoving on {lattices}"),
    }
}

fn thermodynamics(pond: &Pond, dimensions: usize) -> String {
    let gamma = words::number(pond.gamma);
    if pond.is_isothermal() {
        "isothermal".into()
    } else if matches!(pond.scheme, Scheme::Euler { .. }) || pond.conducting_dof(dimensions) < 1e-6 {
        format!("gamma {gamma}, with no conduction")
    } else {
        let prandtl = pond.prandtl.unwrap_or(own_prandtl(pond, dimensions));
        format!("gamma {gamma}, Prandtl number {}", words::number(prandtl))
    }
}

pub fn of_numerics(gas: &Discretization) -> Vec<(&'static str, String)> {
    let Discretization { pond, numerics, start, .. } = gas;
    let dimensions = gas.domain().dimensions;
    let stream = start.stream;
    // tau - 1/2 = nu / (R T dt), in the stream.
    let [kinematic, dynamic, fixed] = numerics.viscosity(pond).to_array();
    let tau_minus_half =
        (kinematic + dynamic * numerics.density / stream.density) * numerics.speed.powi(2) / stream.rt + fixed;
    let reynolds = match pond.viscosity {
        Viscosity::Kinematic(0.0) => ("Reynolds number", "no viscosity but the scheme's own".into()),
        _ => series::reynolds_fact(gas.speed, gas.length, tau_minus_half * numerics.time_step * stream.rt),
    };
    let mut facts = vec![
        ("scheme", scheme(pond, dimensions)),
        ("gas", thermodynamics(pond, dimensions)),
        series::reference_fact(gas.speed, gas.length),
        ("Mach number", format!("up to {}", words::number(start.ever.speed_ratio / pond.gamma.sqrt()))),
        reynolds,
    ];
    if HermiteLattice::population_count(pond, dimensions) > 0 {
        facts.push(("relaxation time", words::significant(0.5 + tau_minus_half, 6)));
    }
    facts
}

/// What to try if the run breaks down.
pub fn remedy(pond: &Pond) -> String {
    let first = match pond.scheme {
        Scheme::Conservative { limiter: true, fallback: true } | Scheme::Euler { .. } => {
            "keep the gas further from a vacuum (`Euler(order: 1)` comes nearest to one)"
        }
        Scheme::Conservative { .. } => "turn the `limiter` and the `fallback` on",
        _ => "use `scheme: Conservative` if the flow has shocks; else raise the viscosity or use a smaller cell",
    };
    let step = if pond.time_step.is_some() { "leave `time_step` out" } else { "lower `numerics.courant`" };
    format!("{first}, or {step}; and check that the faces give a positive density and pressure at all times")
}
