//! The velocity sets, and the tables that shader templates unroll over.

use std::collections::BTreeMap;

use glam::{IVec3, UVec3};
use serde::Serialize;

use crate::case::{LatticeName, ScalarLattice};
use crate::geometry::cells_between;
use crate::math::algebra::inverse;

#[derive(Clone, Debug, Serialize)]
pub struct Direction {
    pub i: usize,
    pub opposite: usize,
    pub c: [i32; 3],
    pub weight: f64,
    /// Three times the weight, rounded so that f32 conserves momentum: see [`momentum_weights`].
    momentum_weight: f64,
    /// The population as a sum over the moments in `orders`, split into its even and its odd part.
    from_even: Vec<f64>,
    from_odd: Vec<f64>,
}

/// Direction 0 is at rest, and each odd direction is followed by its opposite.
#[derive(Clone, Debug, Serialize)]
pub struct Lattice {
    pub dimensions: usize,
    pub directions: Vec<Direction>,
    /// The first direction of each pair of opposites.
    pairs: Vec<Direction>,
    /// The directions in the order of their components, x fastest.
    cube: Vec<usize>,
    /// The powers of cx, cy, cz in each moment that the lattice holds, lower ones first.
    orders: Vec<[u32; 3]>,
    order_names: Vec<String>,
    /// For each moment up to second order, as "011", its coefficients on the pairs and the names of their parts.
    pair_powers: BTreeMap<String, Vec<f64>>,
    pair_names: BTreeMap<String, Vec<String>>,
    /// The populations that a cell has: those of the flow, and then those of each scalar.
    pub stored: Vec<StoredPopulation>,
    /// The ranges of `stored` that belong to the flow and to each scalar.
    pub sets: Vec<PopulationSet>,
}

/// One of the populations of a cell, numbered across all its sets.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct StoredPopulation {
    i: usize,
    pub opposite: usize,
    pub c: [i32; 3],
}

/// The populations of the flow, or of one scalar. They have the first `count` of the flow's directions.
#[derive(Clone, Debug, Serialize)]
pub struct PopulationSet {
    /// The suffix of its functions' names in the kernels.
    suffix: String,
    pub first: usize,
    pub count: usize,
}

/// The velocity set of the scalars.
#[derive(Clone, Debug, Serialize)]
pub struct ScalarStencil {
    pub directions: Vec<Direction>,
    pairs: Vec<Direction>,
    /// The square of the lattice speed of sound: the sum of w cx^2.
    pub squared_sound_speed: f64,
}

impl ScalarStencil {
    /// The velocity set with all the directions and weights of `lattice`.
    pub fn of(lattice: &Lattice) -> Self {
        Self {
            directions: lattice.directions.clone(),
            pairs: lattice.pairs.clone(),
            squared_sound_speed: lattice.squared_sound_speed(),
        }
    }

    /// `None` unless its directions are the first of `lattice`.
    pub fn new(name: ScalarLattice, lattice: &Lattice) -> Option<Self> {
        let (dimensions, weights) = match name {
            ScalarLattice::D2Q5 => (2, [1.0 / 3.0, 1.0 / 6.0, 0.0, 0.0]),
            ScalarLattice::D3Q7 => (3, [1.0 / 4.0, 1.0 / 8.0, 0.0, 0.0]),
            ScalarLattice::D2Q9 => (2, weights(LatticeName::D2Q9)),
            ScalarLattice::D3Q15 => (3, weights(LatticeName::D3Q15)),
            ScalarLattice::D3Q19 => (3, weights(LatticeName::D3Q19)),
            ScalarLattice::D3Q27 => (3, weights(LatticeName::D3Q27)),
        };
        let reweighted = |d: &Direction| Direction { weight: weights[shell(d.step())], ..d.clone() };
        let directions: Vec<Direction> =
            lattice.directions.iter().map(reweighted).take_while(|d| d.weight > 0.0).collect();
        let is_whole = (directions.iter().map(|d| d.weight).sum::<f64>() - 1.0).abs() < 1e-12;
        if !is_whole || dimensions != lattice.dimensions {
            return None;
        }
        Some(Self {
            pairs: directions.iter().skip(1).step_by(2).cloned().collect(),
            squared_sound_speed: directions.iter().map(|d| d.weight * f64::from(d.c[0].pow(2))).sum(),
            directions,
        })
    }
}

/// Where a direction's weight is listed: by its squared length, and last if it is longer than a cell's diagonal.
fn shell(step: IVec3) -> usize {
    step.length_squared().min(3) as usize
}

/// The weight of a direction in each shell; zero where the lattice has none.
fn weights(name: LatticeName) -> [f64; 4] {
    let root = 10f64.sqrt();
    match name {
        // Suryanarayanan et al. 2012, eq. 7.2, made symmetric.
        LatticeName::D1Q5 => {
            [64.0 * (4.0 + root), 27.0 * (8.0 - root), 0.0, 16.0 - 5.0 * root].map(|part| part / 720.0)
        }
        LatticeName::D2Q9 => [4.0 / 9.0, 1.0 / 9.0, 1.0 / 36.0, 0.0],
        LatticeName::D3Q15 => [2.0 / 9.0, 1.0 / 9.0, 0.0, 1.0 / 72.0],
        LatticeName::D3Q19 => [1.0 / 3.0, 1.0 / 18.0, 1.0 / 36.0, 0.0],
        LatticeName::D3Q27 => [8.0 / 27.0, 2.0 / 27.0, 1.0 / 54.0, 1.0 / 216.0],
    }
}

/// 3 w for each squared length, as f32 numbers for which the sum of 3 w cx^2 is exactly 1.
/// Plain rounding misses by 3e-8, which acts as a friction that rivals viscosity on a large grid. They are also
/// kept a few ulps away from the true thirds, whose products round with a bias of 1e-8.
fn momentum_weights(steps: &[IVec3], weights: [f64; 4]) -> [f64; 4] {
    let grain = f64::from(1 << 22);
    let mut rounded = weights.map(|weight| (3.0 * weight * grain).round() / grain);
    let slanted = steps.iter().filter(|c| c.x != 0 && c.length_squared() > 1);
    rounded[1] = (1.0 - slanted.map(|c| rounded[shell(*c)]).sum::<f64>()) / 2.0;
    rounded
}

fn power(c: IVec3, powers: UVec3) -> f64 {
    (0..3).map(|axis| f64::from(c[axis].pow(powers[axis]))).product()
}

fn order_name(powers: UVec3) -> String {
    format!("{}{}{}", powers.x, powers.y, powers.z)
}

/// The raw moments that a velocity set can hold.
struct MomentBasis {
    /// The powers of cx, cy, cz in each moment, lower ones first.
    orders: Vec<UVec3>,
    /// For each direction, its population's coefficient on each moment.
    to_populations: Vec<Vec<f64>>,
}

impl MomentBasis {
    /// Where the lattice cannot tell moments of one order apart (xyy and xzz on D3Q15), it takes their mean.
    fn new(steps: &[IVec3]) -> Self {
        let mut candidates: Vec<UVec3> = all_powers().collect();
        candidates.sort_by_key(|powers| powers.element_sum());
        // The distinct rows of the moment matrix, and for each moment the number of its row.
        let mut rows: Vec<Vec<f64>> = Vec::new();
        let mut row_of: Vec<usize> = Vec::new();
        let mut orders: Vec<UVec3> = Vec::new();
        for powers in candidates {
            let row: Vec<f64> = steps.iter().map(|&c| power(c, powers)).collect();
            match row_of.iter().position(|&known| rows[known] == row) {
                Some(alias) if orders[alias].element_sum() == powers.element_sum() => {
                    orders.push(powers);
                    row_of.push(row_of[alias]);
                }
                None if row.iter().any(|&value| value != 0.0) => {
                    orders.push(powers);
                    row_of.push(rows.len());
                    rows.push(row);
                }
                _ => {}
            }
        }
        let aliases = |row: usize| row_of.iter().filter(|&&other| other == row).count() as f64;
        let mut to_populations = Vec::new();
        for entries in inverse(&rows) {
            // The entries are multiples of 1/8; rounding clears what elimination left over.
            to_populations.push(row_of.iter().map(|&row| (entries[row] * 8.0).round() / 8.0 / aliases(row)).collect());
        }
        Self { orders, to_populations }
    }

    /// The coefficients of direction `i` on the moments of even (`parity` 0) or odd order, and zero on the others.
    fn coefficients(&self, i: usize, parity: u32) -> Vec<f64> {
        let entries = self.orders.iter().zip(&self.to_populations[i]);
        entries.map(|(powers, &value)| if powers.element_sum() % 2 == parity { value } else { 0.0 }).collect()
    }
}

/// The powers of cx, cy, cz from 0 to 2, x fastest.
fn all_powers() -> impl Iterator<Item = UVec3> {
    cells_between(UVec3::ZERO, UVec3::splat(3))
}

/// The 27 steps with components from -1 to 1, x fastest.
fn unit_steps() -> impl Iterator<Item = IVec3> {
    cells_between(UVec3::ZERO, UVec3::splat(3)).map(|cell| cell.as_ivec3() - 1)
}

/// The first direction of each pair of opposites, shorter ones first.
fn forward_steps(name: LatticeName) -> Vec<IVec3> {
    let weights = weights(name);
    let is_in_set =
        |c: &IVec3| weights[shell(*c)] > 0.0 && c.to_array()[name.dimensions()..].iter().all(|&part| part == 0);
    // The step at rest is number 13, and those after it are the opposites of those before.
    let mut forward: Vec<IVec3> = unit_steps().skip(14).filter(is_in_set).collect();
    if name == LatticeName::D1Q5 {
        forward.push(3 * IVec3::X);
    }
    forward.sort_by_key(|c| c.length_squared());
    forward
}

impl Lattice {
    pub fn new(name: LatticeName) -> Self {
        let dimensions = name.dimensions();
        let forward = forward_steps(name);
        let steps: Vec<IVec3> = [IVec3::ZERO].into_iter().chain(forward.iter().flat_map(|&c| [c, -c])).collect();
        // No collision on a line works with moments.
        let basis = if dimensions > 1 {
            MomentBasis::new(&steps)
        } else {
            MomentBasis { orders: Vec::new(), to_populations: vec![Vec::new(); steps.len()] }
        };

        let weights = weights(name);
        let momentum_weights = momentum_weights(&steps, weights);
        let mut directions = Vec::new();
        for (i, &c) in steps.iter().enumerate() {
            directions.push(Direction {
                i,
                opposite: if i == 0 { 0 } else { ((i - 1) ^ 1) + 1 },
                c: c.to_array(),
                weight: weights[shell(c)],
                momentum_weight: momentum_weights[shell(c)],
                from_even: basis.coefficients(i, 0),
                from_odd: basis.coefficients(i, 1),
            });
        }

        let pairs: Vec<Direction> = directions.iter().skip(1).step_by(2).cloned().collect();
        let mut pair_powers = BTreeMap::new();
        let mut pair_names = BTreeMap::new();
        for powers in all_powers().filter(|powers| powers.element_sum() <= 2) {
            let part = if powers.element_sum().is_multiple_of(2) { "even" } else { "odd" };
            pair_powers.insert(order_name(powers), forward.iter().map(|&c| power(c, powers)).collect());
            pair_names.insert(order_name(powers), pairs.iter().map(|pair| format!("{part}{}", pair.i)).collect());
        }
        Self {
            dimensions,
            cube: unit_steps().filter_map(|c| steps.iter().position(|&step| step == c)).collect(),
            order_names: basis.orders.iter().map(|&powers| format!("m{}", order_name(powers))).collect(),
            orders: basis.orders.iter().map(UVec3::to_array).collect(),
            pair_powers,
            pair_names,
            stored: directions.iter().map(|d| StoredPopulation { i: d.i, opposite: d.opposite, c: d.c }).collect(),
            sets: vec![PopulationSet { suffix: String::new(), first: 0, count: directions.len() }],
            directions,
            pairs,
        }
    }

    /// Adds the populations of a scalar, or the second ones of two phases.
    pub fn add_set(&mut self, stencil: &ScalarStencil) {
        let first = self.stored.len();
        let count = stencil.directions.len();
        let stored = |d: &Direction| StoredPopulation { i: first + d.i, opposite: first + d.opposite, c: d.c };
        self.stored.extend(stencil.directions.iter().map(stored));
        self.sets.push(PopulationSet { suffix: format!("_{}", self.sets.len() - 1), first, count });
    }

    /// The square of the lattice speed of sound: the sum of w cx^2.
    pub fn squared_sound_speed(&self) -> f64 {
        self.directions.iter().map(|d| d.weight * f64::from(d.c[0].pow(2))).sum()
    }

    /// How many populations lead from a layer to the next one up.
    pub fn crossing(&self) -> u64 {
        self.stored.iter().filter(|direction| direction.c[0] > 0).count() as u64
    }

    pub fn steps(&self) -> Vec<IVec3> {
        self.directions.iter().map(Direction::step).collect()
    }

    /// The direction that has this step.
    pub fn find(&self, step: IVec3) -> usize {
        self.directions.iter().position(|direction| direction.step() == step).unwrap_or(0)
    }
}

impl Direction {
    pub fn step(&self) -> IVec3 {
        IVec3::from_array(self.c)
    }

    pub fn bit(&self) -> u32 {
        1 << self.i
    }
}
