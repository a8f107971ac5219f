//! Small dense linear systems, in f64.

/// The LU factorisation of a square matrix, with partial pivoting.
pub struct LuFactors {
    size: usize,
    /// Row by row: U on and above the diagonal, and L below it.
    entries: Vec<f64>,
    /// The row of the matrix that each row comes from.
    order: Vec<usize>,
}

impl LuFactors {
    /// Factors the matrix whose `entries` are in row-major order.
    pub fn new(size: usize, mut entries: Vec<f64>) -> Self {
        let mut order: Vec<usize> = (0..size).collect();
        for column in 0..size {
            let magnitude = |row: &usize| entries[row * size + column].abs();
            let pivot = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
            order.swap(column, pivot);
            for n in 0..size {
                entries.swap(column * size + n, pivot * size + n);
            }
            let (top, below) = entries[column * size..].split_at_mut(size);
            // Rows with a zero in this column need no elimination, and banded matrices have few others.
            for row in below.chunks_mut(size).filter(|row| row[column] != 0.0) {
                let factor = row[column] / top[column];
                row[column] = factor;
                for (value, top) in row[column + 1..].iter_mut().zip(&top[column + 1..]) {
                    *value -= factor * top;
                }
            }
        }
        Self { size, entries, order }
    }

    /// Whether every pivot is at least this large.
    pub fn has_pivots_above(&self, least: f64) -> bool {
        self.entries.iter().step_by(self.size + 1).all(|pivot| pivot.abs() >= least)
    }

    /// Solves A x = `right`. The result is not finite if the matrix is singular.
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

/// The inverse of a square matrix, given by its rows. Row i of it solves Aᵀ x = e_i.
pub fn inverse(matrix: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let size = matrix.len();
    let transposed = LuFactors::new(size, (0..size * size).map(|n| matrix[n % size][n / size]).collect());
    let unit_vector = |row: usize| (0..size).map(|n| if n == row { 1.0 } else { 0.0 }).collect::<Vec<_>>();
    (0..size).map(|row| transposed.solve(&unit_vector(row))).collect()
}
