//! A quadtree of points, for neighbour searches.

use glam::DVec2;

use super::PeriodicBox;

/// A leaf with more points than this is split, unless it is as small as rounding.
const BUCKET: usize = 12;
const DEEPEST: u32 = 40;

#[derive(Clone, Default)]
struct QuadNode {
    /// The first of its four children; 0 for a leaf.
    children: usize,
    points: Vec<u32>,
}

pub struct PointTree {
    pub torus: PeriodicBox,
    /// Each lies within the torus along the axes that wrap.
    pub points: Vec<DVec2>,
    nodes: Vec<QuadNode>,
}

fn quarter(point: DVec2, middle: DVec2) -> usize {
    point.cmpge(middle).bitmask() as usize
}

fn middle_of(quarter: usize, middle: DVec2, half: f64) -> DVec2 {
    middle + half * (DVec2::new((quarter % 2) as f64, (quarter / 2) as f64) - 0.5)
}

impl PointTree {
    pub fn new(torus: PeriodicBox, points: impl IntoIterator<Item = DVec2>) -> Self {
        let mut tree = Self { torus, points: Vec::new(), nodes: vec![QuadNode::default()] };
        for point in points {
            tree.insert(point);
        }
        tree
    }

    /// The middle of the root, and half its side.
    fn root(&self) -> (DVec2, f64) {
        (self.torus.min + self.torus.size / 2.0, self.torus.size.max_element() / 2.0)
    }

    pub fn insert(&mut self, point: DVec2) {
        let point = self.torus.wrap(point);
        let (mut middle, mut half) = self.root();
        let mut at = 0;
        let mut depth = 0;
        while self.nodes[at].children > 0 {
            let next = quarter(point, middle);
            at = self.nodes[at].children + next;
            middle = middle_of(next, middle, half);
            half /= 2.0;
            depth += 1;
        }
        self.nodes[at].points.push(self.points.len() as u32);
        self.points.push(point);
        if self.nodes[at].points.len() > BUCKET && depth < DEEPEST {
            let children = self.nodes.len();
            self.nodes.resize(children + 4, QuadNode::default());
            let leaf = std::mem::replace(&mut self.nodes[at], QuadNode { children, points: Vec::new() });
            for n in leaf.points {
                self.nodes[children + quarter(self.points[n as usize], middle)].points.push(n);
            }
        }
    }

    /// Searches the branch `at`, whose square has this `middle` and `half` side.
    fn descend(&self, at: usize, middle: DVec2, half: f64, center: DVec2, radius: f64, found: &mut Vec<(u32, DVec2)>) {
        let QuadNode { children, points } = &self.nodes[at];
        let steps = points.iter().map(|&n| (n, self.points[n as usize] - center));
        found.extend(steps.filter(|(_, step)| step.length_squared() <= radius * radius));
        if *children == 0 {
            return;
        }
        let low = quarter(center - radius, middle);
        let high = quarter(center + radius, middle);
        for next in (0..4).filter(|next| next & low == low && next | high == high) {
            self.descend(children + next, middle_of(next, middle, half), half / 2.0, center, radius, found);
        }
    }

    /// The points within `radius`, each with the vector to it. A point comes once for each periodic image in range.
    pub fn within(&self, center: DVec2, radius: f64) -> Vec<(u32, DVec2)> {
        let PeriodicBox { min, size, wraps } = self.torus;
        let (middle, half) = self.root();
        let mut found = Vec::new();
        let turns = |reach: f64| DVec2::select(wraps, ((center + reach - min) / size).floor(), DVec2::ZERO).as_ivec2();
        let first = turns(-radius);
        let last = turns(radius);
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                let period = DVec2::new(x.into(), y.into());
                self.descend(0, middle, half, center - period * size, radius, &mut found);
            }
        }
        found
    }

    /// Up to `count` points, nearest first. The search starts at the radius `guess`.
    pub fn nearest(&self, center: DVec2, count: usize, guess: f64) -> Vec<(u32, DVec2)> {
        let across = self.torus.size.length();
        let furthest = 2.0 * across + center.distance(self.root().0);
        let mut radius = guess.max(1e-9 * across);
        loop {
            let mut found = self.within(center, radius);
            if found.len() >= count || radius > furthest {
                found.sort_unstable_by(|(a, to_a), (b, to_b)| {
                    to_a.length_squared().total_cmp(&to_b.length_squared()).then(a.cmp(b))
                });
                found.truncate(count);
                return found;
            }
            radius *= 1.5;
        }
    }

    /// The indices of the points in Morton order.
    pub fn order(&self) -> Vec<u32> {
        let mut order = Vec::new();
        let mut pending = vec![0];
        while let Some(QuadNode { children, points }) = pending.pop().map(|at| &self.nodes[at]) {
            order.extend(points);
            if *children > 0 {
                pending.extend((*children..children + 4).rev());
            }
        }
        order
    }
}
