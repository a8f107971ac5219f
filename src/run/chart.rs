//! A curve laid out as an SVG plot for the report.

use glam::DVec2;
use serde::Serialize;

use crate::output::ticks;
use crate::words;

/// The plotted area, in the units of the page's SVG.
const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 170.0;
/// The most buckets that a curve is drawn with: a little more than one for each unit of the width.
const MOST_BUCKETS: usize = 512;

/// The lowest and the highest of some consecutive points.
#[derive(Clone, Copy)]
struct Bucket {
    low: DVec2,
    high: DVec2,
}

impl Bucket {
    fn merged(self, other: Self) -> Self {
        Self {
            low: if other.low.y < self.low.y { other.low } else { self.low },
            high: if other.high.y > self.high.y { other.high } else { self.high },
        }
    }
}

/// Min-max decimation of a curve of any length, in bounded memory. A bucket covers `1 << halvings` points.
#[derive(Default)]
pub struct Envelope {
    buckets: Vec<Bucket>,
    halvings: u32,
    count: usize,
}

impl Envelope {
    pub fn add(&mut self, point: DVec2) {
        if !point.y.is_finite() {
            return;
        }
        if self.count >> self.halvings == MOST_BUCKETS {
            self.buckets = self.buckets.chunks(2).map(|pair| pair[0].merged(pair[1])).collect();
            self.halvings += 1;
        }
        let single = Bucket { low: point, high: point };
        match self.buckets.get_mut(self.count >> self.halvings) {
            Some(bucket) => *bucket = bucket.merged(single),
            None => self.buckets.push(single),
        }
        self.count += 1;
    }

    /// The points to draw, in the order of x.
    fn points(&self) -> Vec<DVec2> {
        let mut points = Vec::new();
        for &Bucket { low, high } in &self.buckets {
            points.extend(if low.x <= high.x { [low, high] } else { [high, low] });
        }
        points.dedup();
        points
    }
}

/// The linear map from values to SVG positions along one axis.
struct Axis {
    /// The value at position 0.
    from: f64,
    /// The value at position `length`.
    to: f64,
    length: f64,
}

impl Axis {
    /// Rounded to one decimal, and at most nine lengths from the origin.
    fn position(&self, value: f64) -> f64 {
        let fraction = ((value - self.from) / (self.to - self.from)).clamp(-9.0, 9.0);
        (10.0 * self.length * fraction).round() / 10.0
    }

    /// The position and the label of each tick.
    fn ticks(&self) -> Vec<(f64, String)> {
        let (values, _) = ticks(self.from.min(self.to), self.from.max(self.to), 6);
        values.into_iter().map(|value| (self.position(value), words::significant(value, 9))).collect()
    }
}

/// The least and the greatest y of the points from `x` on.
fn y_range(points: &[DVec2], x: f64) -> (f64, f64) {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for point in points.iter().filter(|point| point.x >= x) {
        low = low.min(point.y);
        high = high.max(point.y);
    }
    (low, high)
}

#[derive(Serialize)]
pub struct Chart {
    name: String,
    x_label: &'static str,
    /// The points of the SVG polyline.
    points: String,
    x_ticks: Vec<(f64, String)>,
    y_ticks: Vec<(f64, String)>,
    /// The position at which the averaging starts.
    start: f64,
}

impl Chart {
    /// `None` if the curve is flat. The y axis fits the curve from x = `start` on, so a start-up transient may be cut
    /// off.
    pub fn new(name: &str, x_label: &'static str, curve: &Envelope, start: f64) -> Option<Self> {
        let points = curve.points();
        let left = points.first()?.x;
        let right = points.last()?.x;
        let (least, most) = y_range(&points, left);
        if most - least <= 1e-11 * most.abs().max(least.abs()) || right <= left {
            return None;
        }
        let (low, high) = y_range(&points, start.min(right));
        let margin = (2.0 * (high - low)).max(0.1 * (most - least));
        let bottom = least.max(low - margin);
        let top = most.min(high + margin);
        let padding = 0.05 * (top - bottom);
        let x_axis = Axis { from: left, to: right, length: WIDTH };
        // In SVG, y runs downwards.
        let y_axis = Axis { from: top + padding, to: bottom - padding, length: HEIGHT };
        Some(Self {
            name: name.into(),
            x_label,
            points: points
                .iter()
                .map(|point| format!("{},{} ", x_axis.position(point.x), y_axis.position(point.y)))
                .collect(),
            x_ticks: x_axis.ticks(),
            y_ticks: y_axis.ticks(),
            start: x_axis.position(start).clamp(0.0, WIDTH),
        })
    }
}
