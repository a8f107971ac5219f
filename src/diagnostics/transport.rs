//! The sums of a transported scalar. Any solver that fills them under these keys gets the scalar's series.

use super::MeasurementKey;
use crate::gpu::sums_struct;

/// [`ScalarSums`], with the number of the scalar.
pub const SCALAR_INTEGRALS: MeasurementKey = MeasurementKey::new("scalar integrals");
/// [`ScalarWallSums`], with the number of the scalar. The groups are the fitted bodies, the faces that are not
/// periodic, and then the unfitted bodies.
pub const SCALAR_WALLS: MeasurementKey = MeasurementKey::new("scalar walls");

sums_struct! {
    /// Integrals over the fluid, in cells and steps of level 0. A value is less the scalar's reference.
    ScalarSums {
        /// The next two are weighted by this, so that the mean in a closed domain is what the step conserves.
        mass: f64,
        value: f64,
        squared_value: f64,
        dissipation: f64,
        source: f64,
        /// The value times g . x.
        potential: f64,
        squared_error: f64,
        squared_exact: f64,
    }
}

sums_struct! {
    /// Integrals over a wall. Checkpoints hold those of immersed bodies in this order.
    ScalarWallSums {
        /// What comes into the fluid in a step.
        flow: f64,
        area: f64,
        value: f64,
    }
}

sums_struct! {
    ProbedScalar {
        value: f64,
    }
}
