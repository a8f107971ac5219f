//! Gauss quadrature: Gauss-Hermite for a Gaussian of unit variance, and Gauss-Legendre on [0, 1]. The weights of both
//! sum to 1.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Quadrature {
    /// The abscissae, in rising order.
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The orthonormal polynomials of degrees 0 to `degree` at `x`, for which x p(n) = b(n + 1) p(n + 1) + b(n) p(n - 1).
fn polynomials(b: fn(f64) -> f64, degree: usize, x: f64) -> Vec<f64> {
    let mut values = vec![1.0, x / b(1.0)];
    for n in 1..degree {
        values.push((x * values[n] - b(n as f64) * values[n - 1]) / b(n as f64 + 1.0));
    }
    values.truncate(degree + 1);
    values
}

impl Quadrature {
    pub fn hermite(count: usize) -> Self {
        Self::from_recurrence(f64::sqrt, count)
    }

    pub fn legendre(count: usize) -> Self {
        let symmetric = Self::from_recurrence(|n| n / (4.0 * n * n - 1.0).sqrt(), count);
        Self { nodes: symmetric.nodes.iter().map(|node| node.midpoint(1.0)).collect(), ..symmetric }
    }

    /// The rule of `count` nodes for the polynomials with the recurrence coefficients `b`. See [`polynomials`].
    fn from_recurrence(b: fn(f64) -> f64, count: usize) -> Self {
        // The polynomials form a Sturm sequence: its sign changes once for each node above x.
        let nodes_above =
            |x: f64| polynomials(b, count, x).windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count();
        let bound = 2.0 * (count as f64).sqrt();
        let bisect = |index: usize| {
            let mut low = -bound;
            let mut high = bound;
            for _ in 0..64 {
                let middle = (low + high) / 2.0;
                if nodes_above(middle) >= count - index {
                    low = middle;
                } else {
                    high = middle;
                }
            }
            low
        };
        // Each node is averaged with its mirror image, so that the rule is exactly symmetric.
        let nodes: Vec<f64> = (0..count).map(|index| (bisect(index) - bisect(count - 1 - index)) / 2.0).collect();
        // Christoffel numbers: w = 1 / Σ p_n(x)², over the degrees below `count`.
        let weight = |&node: &f64| 1.0 / polynomials(b, count - 1, node).iter().map(|value| value * value).sum::<f64>();
        Self { weights: nodes.iter().map(weight).collect(), nodes }
    }

    /// The nodes and the weights of a Gauss-Legendre rule, mapped to an integral from `from` to `to`.
    pub fn between(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        self.nodes
            .iter()
            .zip(&self.weights)
            .map(move |(node, weight)| (from + node * (to - from), weight * (to - from)))
    }

    /// The largest node: the highest speed, if the nodes are discrete velocities.
    pub fn fastest(&self) -> f64 {
        self.nodes[self.nodes.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_has_the_moments_of_a_gaussian_up_to_twice_its_count() {
        for count in [2, 3, 5, 12] {
            let rule = super::Quadrature::hermite(count);
            let mut moment = 1.0;
            for power in (0..2 * count as i32).step_by(2) {
                let sum: f64 = rule.nodes.iter().zip(&rule.weights).map(|(c, w)| w * c.powi(power)).sum();
                assert!((sum / moment - 1.0).abs() < 1e-12, "{count} nodes, power {power}: {sum}");
                moment *= f64::from(power + 1);
            }
        }
    }
}
