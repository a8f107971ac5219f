//! How long a tunnel runs, and with what time step. The times are in convective units L/U. Longer ones leave less of
//! the start-up and of the statistical error in the mean drag, at a cost in proportion.

use super::Tunnel;
use super::body::TunnelBody;
use crate::physics::MODELLED_REFERENCE_SPEED;
use crate::solvers::lbm::plan::time_step::REFERENCE_SPEED;

/// The start-up transient, which is left out of the means.
pub const START_UP: f64 = 4.0;
/// The run ends between these two times, as soon as the mean drag is certain.
pub const EARLIEST_END: f64 = 10.0;
pub const LATEST_END: f64 = 24.0;
/// The relative error at which the mean drag counts as certain.
pub const CERTAINTY: f64 = 0.01;
/// The length of run that a budget of cell updates must cover.
pub const USUAL_END: f64 = (EARLIEST_END + LATEST_END) / 2.0;
/// Behind a short body the recirculation sets the time scale, so L is at least this many widths.
const FEWEST_WIDTHS: f64 = 3.0;

/// Above this Reynolds number the wind has the lattice speed of a wall-modelled flow. That speed takes fewer steps, and
/// compresses the fluid more.
const FAST_ABOVE: f64 = 1000.0;

/// The length L in the convective time L/U.
pub fn convective_length(body: &TunnelBody) -> f64 {
    body.reference_length().max(FEWEST_WIDTHS * body.width)
}

/// The factor on all times, min(Re / 20, 1) with Re on the tunnel's length: in creeping flow, momentum diffuses through
/// the tunnel sooner than the wind crosses it.
pub fn viscous_shortening(tunnel: &Tunnel, tunnel_length: f64) -> f64 {
    (0.05 * tunnel_length * tunnel.speed / tunnel.viscosity).min(1.0)
}

/// The speed of the wind in lattice units. `None` leaves it to the solver.
pub fn lattice_speed(tunnel: &Tunnel, body: &TunnelBody) -> Option<f64> {
    let reynolds = tunnel.speed * body.reference_length() / tunnel.viscosity;
    (reynolds > FAST_ABOVE).then_some(MODELLED_REFERENCE_SPEED)
}

/// The steps that a level with this cell takes in a run of the usual length.
pub fn usual_steps(tunnel: &Tunnel, body: &TunnelBody, cell: f64) -> f64 {
    USUAL_END * convective_length(body) / (cell * lattice_speed(tunnel, body).unwrap_or(REFERENCE_SPEED))
}
