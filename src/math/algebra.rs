//! Small dense linear systems, in f64.

/// A square matrix, factored with row pivoting.
pub struct Factors {
    size: usize,
    /// Row by row: the upper factor, and below the diagonal the lower one.
    entries: Vec<f64>,
    /// The row of the matrix that each row comes from.
    order: Vec<usize>,
}

impl Factors {
    /// `entries` go row by row.
    pub fn new(size: usize, mut entries: Vec<f64>) -> Self {
        let mut order: Vec<usize> = (0..size).collect();
        for column in 0..size {
            let weight = |row: &usize| entries[row * size + column].abs();
            let pivot = (column..size).max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(column);
            order.swap(column, pivot);
            (0..size).for_each(|n| entries.swap(column * size + n, pivot * size + n));
            let (top, below) = entries[column * size..].split_at_mut(size);
            // Banded matrices have few others.
            for row in below.chunks_mut(size).filter(|row| row[column] != 0.0) {
                let factor = row[column] / top[column];
                row[column] = factor;
                row[column + 1..].iter_mut().zip(&top[column + 1..]).for_each(|(value, top)| *value -= factor * top);
            }
        }
        Self { size, entries, order }
    }

    /// Whether every pivot is at least this large.
    pub fn has_pivots_above(&self, least: f64) -> bool {
        self.entries.iter().step_by(self.size + 1).all(|pivot| pivot.abs() >= least)
    }

    /// The result is not finite if the matrix is singular.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = self.order.iter().map(|&row| right[row]).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for (n, row) in self.entries.chunks(self.size).enumerate() {
            values[n] -= dot(&row[..n], &values);
        }
        for (n, row) in self.entries.chunks(self.size).enumerate().rev() {
            values[n] = (values[n] - dot(&row[n + 1..], &values[n + 1..])) / row[n];
        }
        values
    }
}

pub fn inverse(matrix: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let size = matrix.len();
    let transposed = Factors::new(size, (0..size * size).map(|n| matrix[n % size][n / size]).collect());
    (0..size).map(|row| transposed.solve(&(0..size).map(|n| f64::from(n == row)).collect::<Vec<_>>())).collect()
}
