//! The biquadratic nine-node quadrilateral. See `shaders/solvers/unstructured/ale/elements.wgsl`.

use std::array::from_fn;

use glam::{DMat2, DVec2};

use super::distance_to;

/// The nodes of each side, with the element on its left.
pub const SIDES: [[usize; 3]; 4] = [[0, 1, 2], [2, 5, 8], [8, 7, 6], [6, 3, 0]];
/// Simpson's weights for -1, 0 and 1.
pub const SIMPSON: [f64; 3] = [1.0 / 3.0, 4.0 / 3.0, 1.0 / 3.0];

/// Node `i + 3 j` is at the local coordinates (i - 1, j - 1).
#[derive(Clone, Copy)]
pub struct Element(pub [DVec2; 9]);

fn shapes(at: f64) -> [f64; 3] {
    [at * (at - 1.0) / 2.0, 1.0 - at * at, at * (at + 1.0) / 2.0]
}

fn shape_slopes(at: f64) -> [f64; 3] {
    [at - 0.5, -2.0 * at, at + 0.5]
}

impl Element {
    pub const NODES: usize = 9;
    /// The node at the local coordinates (0, 0).
    pub const CENTER: usize = 4;
    /// The terms of the map from local coordinates, without the constant one.
    pub const COEFFICIENTS: usize = Self::NODES - 1;
    /// The Jacobian is tested for a fold at this fraction of the way from the centre to each node. At 1 a flat corner
    /// would count as folded; a lower value finds a fold later.
    /// Guarded by `a_folded_element_stops_the_run_and_is_named`.
    pub const FOLD_TEST_POINT: f64 = 0.95;
    /// Newton's method for the inverse map is clamped to this local coordinate. A wider clamp extrapolates further
    /// beyond the element.
    pub const MAX_LOCAL: f64 = 1.2;

    pub fn local_of(node: usize) -> DVec2 {
        DVec2::new((node % 3) as f64, (node / 3) as f64) - 1.0
    }

    /// The Lagrange shape functions at `local`.
    pub fn weights(local: DVec2) -> [f64; 9] {
        let x = shapes(local.x);
        let y = shapes(local.y);
        from_fn(|n| x[n % 3] * y[n / 3])
    }

    /// The derivatives of the shape functions along the local axes.
    pub fn slopes(local: DVec2) -> [DVec2; 9] {
        let [x, y] = local.to_array().map(shapes);
        let [dx, dy] = local.to_array().map(shape_slopes);
        from_fn(|n| DVec2::new(dx[n % 3] * y[n / 3], x[n % 3] * dy[n / 3]))
    }

    pub fn at(&self, local: DVec2) -> DVec2 {
        self.0.iter().zip(Self::weights(local)).map(|(&node, weight)| weight * node).sum()
    }

    pub fn jacobian(&self, local: DVec2) -> DMat2 {
        self.0
            .iter()
            .zip(Self::slopes(local))
            .map(|(&node, slope)| DMat2::from_cols(node * slope.x, node * slope.y))
            .sum()
    }

    /// The coefficients of x, x^2, y, x y, x^2 y, y^2, x y^2 and x^2 y^2 in the map from local coordinates.
    pub fn coefficients(&self) -> [DVec2; Self::COEFFICIENTS] {
        const POWERS: [[f64; 3]; 3] = [[0.0, 1.0, 0.0], [-0.5, 0.0, 0.5], [0.5, -1.0, 0.5]];
        let of = |power: usize| {
            (0..Self::NODES)
                .map(|n| POWERS[power % 3][n % 3] * POWERS[power / 3][n / 3] * (self.0[n] - self.0[Self::CENTER]))
                .sum()
        };
        from_fn(|n| of(n + 1))
    }

    /// Whether the Jacobian is not positive near some node. A corner may be flat, as at a sharp trailing edge.
    pub fn is_folded(&self) -> bool {
        !(0..Self::NODES).all(|node| self.jacobian(Self::FOLD_TEST_POINT * Self::local_of(node)).determinant() > 0.0)
    }

    /// The local coordinates of `point`, by Newton's method, if they lie within `slack` of [-1, 1]².
    pub fn locate(&self, point: DVec2, slack: f64) -> Option<DVec2> {
        let mut local = DVec2::ZERO;
        for _ in 0..30 {
            let change = self.jacobian(local).inverse() * (point - self.at(local));
            local = (local + change).clamp(DVec2::splat(-Self::MAX_LOCAL), DVec2::splat(Self::MAX_LOCAL));
            if change.length_squared() < 1e-12 {
                return (local.abs().max_element() <= 1.0 + slack).then_some(local);
            }
        }
        self.0.iter().position(|&node| node == point).map(Self::local_of)
    }

    /// The least distance from a node to a side that it does not lie on.
    pub fn clearance(&self) -> f64 {
        let to_side = |side: [usize; 3]| {
            let line: [DVec2; 9] =
                from_fn(|n| self.at(Self::local_of(side[0]).lerp(Self::local_of(side[2]), n as f64 / 8.0)));
            let others = (0..Self::NODES).filter(move |node| !side.contains(node));
            others.flat_map(move |node| (0..8).map(move |n| distance_to(self.0[node], [line[n], line[n + 1]])))
        };
        SIDES.into_iter().flat_map(to_side).fold(f64::INFINITY, f64::min)
    }
}
