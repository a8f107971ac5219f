//! How and when the grid follows the flow.

use super::numerics::Numerics;
use super::settings::{CoreSettings, IndicatorScales};
use crate::case::{Criterion, Refine};
use crate::error::Result;
use crate::grid::RefinementPolicy;

/// The most cells that a buffer has by default.
pub const WIDEST_BUFFER: u32 = 32;
/// The least threshold that a criterion takes by default, as a share of its typical value. Guarded by
/// `noise_under_the_floor_refines_nothing`.
const FLOOR: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Adaptation {
    /// `None` if the grid only follows the blocks that a module pins.
    pub criterion: Option<Criterion>,
    pub policy: RefinementPolicy,
    /// Steps of level 0. It is even, because then every population is stored in its own cell.
    pub interval: u64,
}

impl IndicatorScales {
    /// For a derivative of the solution, whose threshold follows from its statistics. The buffer is shorter than the
    /// travel: rounding out to whole blocks gives about four cells more, and what leaves first is the weakest.
    pub fn of_derivative(typical: f64) -> Self {
        Self { typical, threshold: None, travel: 8.0, clearance: -6.0 }
    }
}

impl Adaptation {
    /// `None` if the grid stays as it is.
    pub fn new(refine: &Refine, settings: &CoreSettings, numerics: &Numerics) -> Result<Option<Self>> {
        let Some(adapt) = &refine.adapt else {
            return Ok(settings.tracking_interval.map(|interval| Self {
                criterion: None,
                policy: RefinementPolicy::NONE,
                interval,
            }));
        };
        let Numerics { speed, length, .. } = *numerics;
        let scales = settings.indicator.unwrap_or(match adapt.on {
            Criterion::Expression(_) => {
                IndicatorScales { threshold: Some(0.0), ..IndicatorScales::of_derivative(speed) }
            }
            Criterion::Curvature => IndicatorScales::of_derivative(speed / length.powi(2)),
            _ => IndicatorScales::of_derivative(speed / length),
        });
        if scales.typical == 0.0 && adapt.above.or(adapt.floor).is_none() {
            let place = refine.place.key("adapt").key("on");
            let remedy = "give `above` or `floor`, as the scalar's change over a length";
            return Err(place.error("names a scalar with no range to take a threshold from", remedy));
        }

        let travel_per_step = speed * numerics.speed_scale * f64::from(1 << adapt.levels);
        let steps = adapt.every.map_or(scales.travel / travel_per_step, |every| every / numerics.time_step);
        let interval = 2 * (steps / 2.0).round().clamp(1.0, 1e9) as u64;
        let interval = interval.min(settings.tracking_interval.unwrap_or(u64::MAX));
        let usual_buffer =
            (interval as f64 * travel_per_step + scales.clearance).round().clamp(2.0, WIDEST_BUFFER.into());
        let policy = RefinementPolicy {
            levels: adapt.levels,
            above: adapt.above.or(scales.threshold),
            floor: adapt.floor.unwrap_or(FLOOR * scales.typical),
            graded: scales.threshold.is_none(),
            hysteresis: adapt.hysteresis,
            buffer: adapt.buffer.unwrap_or(usual_buffer as u32),
            budget: adapt.max_cells.unwrap_or(u64::MAX),
        };
        Ok(Some(Self { criterion: Some(adapt.on.clone()), policy, interval }))
    }
}
