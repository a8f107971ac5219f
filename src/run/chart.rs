//! A curve laid out for the report.

use serde::Serialize;

use crate::output::ticks;
use crate::words;

/// The plotted area, in the units of the page's SVG.
const SIZE: [f64; 2] = [400.0, 170.0];
/// The most runs of points that a curve is drawn with.
const MOST_BUCKETS: usize = 512;

/// A curve of any length in little memory: the lowest and the highest point of each run of its points.
#[derive(Default)]
pub struct Envelope {
    buckets: Vec<[[f64; 2]; 2]>,
    halvings: u32,
    count: usize,
}

fn merged([low, high]: [[f64; 2]; 2], other: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    [if other[0][1] < low[1] { other[0] } else { low }, if other[1][1] > high[1] { other[1] } else { high }]
}

impl Envelope {
    pub fn add(&mut self, point: [f64; 2]) {
        if !point[1].is_finite() {
            return;
        }
        if self.count >> self.halvings == MOST_BUCKETS {
            self.buckets = self.buckets.chunks(2).map(|pair| merged(pair[0], pair[1])).collect();
            self.halvings += 1;
        }
        match self.buckets.get_mut(self.count >> self.halvings) {
            Some(bucket) => *bucket = merged(*bucket, [point; 2]),
            None => self.buckets.push([point; 2]),
        }
        self.count += 1;
    }

    fn points(&self) -> Vec<[f64; 2]> {
        let mut points: Vec<[f64; 2]> =
            self.buckets.iter().flat_map(|&[a, b]| if a[0] <= b[0] { [a, b] } else { [b, a] }).collect();
        points.dedup();
        points
    }
}

#[derive(Serialize)]
pub struct Chart {
    name: String,
    across: &'static str,
    points: String,
    /// Along each axis, the place and the label of each tick.
    ticks: [Vec<(f64, String)>; 2],
    /// Where the part that counts begins.
    start: f64,
}

impl Chart {
    /// `None` if the curve is flat. It is scaled to what lies from `start` on, so a wild beginning may be cut off.
    pub fn new(name: &str, across: &'static str, curve: &Envelope, start: f64) -> Option<Self> {
        let points = curve.points();
        let left = points.first()?[0];
        let right = points.last()?[0];
        let range = |from: f64| {
            points
                .iter()
                .filter(|point| point[0] >= from)
                .fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point[1]), high.max(point[1])])
        };
        let [least, most] = range(left);
        let [low, high] = range(start.min(right));
        if most - least <= 1e-11 * most.abs().max(least.abs()) || right <= left {
            return None;
        }
        let reach = (2.0 * (high - low)).max(0.1 * (most - least));
        let [low, high] = [least.max(low - reach), most.min(high + reach)];
        let ends = [[left, right], [high + 0.05 * (high - low), low - 0.05 * (high - low)]];
        let place = |axis: usize, value: f64| {
            (10.0 * SIZE[axis] * ((value - ends[axis][0]) / (ends[axis][1] - ends[axis][0])).clamp(-9.0, 9.0)).round()
                / 10.0
        };
        let along = |axis: usize| {
            let [a, b] = ends[axis];
            ticks(a.min(b), a.max(b), 6)
                .0
                .into_iter()
                .map(|tick| (place(axis, tick), words::significant(tick, 9)))
                .collect()
        };
        Some(Self {
            name: name.into(),
            across,
            points: points.iter().map(|&[x, y]| format!("{},{} ", place(0, x), place(1, y))).collect(),
            ticks: [along(0), along(1)],
            start: place(0, start).clamp(0.0, SIZE[0]),
        })
    }
}
