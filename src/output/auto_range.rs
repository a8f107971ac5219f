//! How the automatic range of a picture keeps still from frame to frame.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// A range gives way to a far narrower one only after this many frames, so that an animation does not flicker.
/// `a_range_keeps_still_while_the_values_swing_and_follows_when_they_change_for_good` checks both sides of that.
const PATIENCE: u32 = 4;
/// Values are far narrower than a range if they fill less than this fraction of it.
const NARROW: f64 = 0.4;
/// Values that fill less than this fraction would show nothing, and get a new range at once.
const INVISIBLE: f64 = 0.02;
/// The fraction of a range by which values may pass it before it grows.
const OVERSHOOT: f64 = 0.1;
/// A range grows by this fraction of the values' span more than it must, so that it need not do so again soon.
const HEADROOM: f64 = 0.15;

/// The low and the high end.
pub type ValueRange = (f64, f64);

/// An automatic range with hysteresis. Checkpoints store it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct AutoRange {
    range: Option<ValueRange>,
    /// The frames in a row that have used little of it.
    slack_frames: u32,
}

impl AutoRange {
    /// The range for a frame whose values span `now`, which is `None` if they are uniform.
    /// `fit` rounds a range outward.
    pub fn follow(&mut self, now: Option<ValueRange>, fit: impl Fn(ValueRange) -> ValueRange) -> Option<ValueRange> {
        let Some((low, high)) = now else { return self.range };
        let (fitted_low, fitted_high) = fit((low, high));
        let Some((old_low, old_high)) = self.range else {
            self.range = Some((fitted_low, fitted_high));
            return self.range;
        };
        let old_span = old_high - old_low;
        let span = fitted_high - fitted_low;
        self.slack_frames = if span < NARROW * old_span { self.slack_frames + 1 } else { 0 };
        let is_over = |excess: f64| excess > OVERSHOOT * old_span;
        let growth = |excess: f64| if is_over(excess) { excess + HEADROOM * (high - low) } else { 0.0 };
        if self.slack_frames >= PATIENCE || span < INVISIBLE * old_span {
            *self = Self { range: Some((fitted_low, fitted_high)), slack_frames: 0 };
        } else if is_over(old_low - low) || is_over(high - old_high) {
            let mut new_low = old_low - growth(old_low - low);
            if low >= 0.0 {
                new_low = new_low.max(0.0);
            }
            self.range = Some(fit((new_low, old_high + growth(high - old_high))));
        }
        self.range
    }
}

/// The automatic ranges of one picture, by what each is for.
pub type AutoRanges = IndexMap<String, AutoRange>;
