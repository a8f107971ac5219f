//! Fields along a line, or averaged along axes, as CSV.
//! Both are weighted means of fluid cells, taken as they stream by.

use std::collections::HashMap;
use std::path::Path;

use glam::{BVec3, DVec3, UVec3};

use super::whole_file::write_whole;
use super::writer::{FrameTarget, Writer};
use super::{Snapshot, sampler};
use crate::case::{Domain, Field, Rows, Table};
use crate::error::{FileContext, Result};
use crate::geometry::{cells_between, linear_index};
use crate::grid::Region;
use crate::words::{self, AXES};

pub struct TableWriter {
    table: Table,
    results: Vec<f64>,
}

/// The most rows of an average on a refined grid, which bounds its memory and its file.
/// Its rows are the cells of the finest level that stays within this.
const MOST_ROWS: u64 = 1 << 22;

/// How the cells count towards the rows.
enum RowWeights {
    /// Each cell counts towards the row that it is averaged into. The rows are a box of `size`.
    Average { along: BVec3, size: UVec3 },
    /// For each cell, the rows that are interpolated from it, and its weight in each.
    Line(HashMap<UVec3, Vec<(usize, f64)>>),
}

impl RowWeights {
    /// Calls `add` with each row that `cells` count towards, and their weight there.
    fn for_each_row(&self, cells: Region, mut add: impl FnMut(usize, f64)) {
        match *self {
            Self::Average { along, size } => {
                let origin = UVec3::select(along, UVec3::ZERO, cells.origin);
                let rows = Region { origin, size: cells.size.min(size) };
                for row in rows.cells() {
                    add(linear_index(row, size) as usize, (cells.count() / rows.count()) as f64);
                }
            }
            Self::Line(ref weights) => {
                for &(row, weight) in weights.get(&cells.origin).into_iter().flatten() {
                    add(row, weight);
                }
            }
        }
    }
}

struct TableRows {
    positions: Vec<DVec3>,
    /// The level whose cells `weights` are for.
    level: usize,
    /// The cells of the finest level that are needed.
    region: Region,
    weights: RowWeights,
}

impl TableRows {
    fn of_average(along: BVec3, domain: &Domain) -> Self {
        let size_on = |level: usize| UVec3::select(along, UVec3::ONE, domain.on_level(level).cells);
        let level = (1..=domain.finest).rfind(|&level| Region::whole(size_on(level)).count() <= MOST_ROWS).unwrap_or(0);
        let size = size_on(level);
        let cells = domain.on_level(level);
        Self {
            positions: cells_between(UVec3::ZERO, size).map(|cell| cells.center(cell)).collect(),
            level,
            region: Region::whole(domain.on_finest_level().cells),
            weights: RowWeights::Average { along, size },
        }
    }

    /// The weights of a line are used only on a grid that is not refined.
    fn of_line(from: DVec3, to: DVec3, points: u32, domain: &Domain) -> Self {
        let positions: Vec<DVec3> = (0..points).map(|n| from.lerp(to, f64::from(n) / f64::from(points - 1))).collect();
        let mut weights: HashMap<UVec3, Vec<(usize, f64)>> = HashMap::new();
        let mut min = domain.cells;
        let mut max = UVec3::ZERO;
        for (row, &position) in positions.iter().enumerate() {
            for (cell, weight) in domain.around(position) {
                weights.entry(cell).or_default().push((row, weight));
                min = min.min(cell);
                max = max.max(cell);
            }
        }
        let region = Region { origin: min, size: max - min + 1 };
        Self { positions, level: 0, region, weights: RowWeights::Line(weights) }
    }

    /// The weighted mean of the fluid leaves in each row, as a column for each component of `field`.
    fn weighted_means(&self, snapshot: &Snapshot, field: Field) -> Result<Vec<Vec<f64>>> {
        let mut totals = vec![0.0; self.positions.len()];
        let mut columns = vec![totals.clone(); field.components()];
        snapshot.each_leaf(field, self.region, &mut |level, cell, value| {
            let Some(value) = value else { return };
            let (cells, fraction) = snapshot.overlap(cell, level, self.level);
            self.weights.for_each_row(cells, |row, weight| {
                totals[row] += fraction * weight;
                for (column, &component) in columns.iter_mut().zip(value) {
                    column[row] += fraction * weight * f64::from(component);
                }
            });
        })?;
        for column in &mut columns {
            for (sum, total) in column.iter_mut().zip(&totals) {
                *sum /= total;
            }
        }
        Ok(columns)
    }
}

/// A vector that is averaged along just one axis, in 3D, has a column for its magnitude `across` that axis.
/// Returns the axis, if `field` has that column.
fn across_axis(table: &Table, domain: &Domain, field: Field) -> Option<usize> {
    let Rows::Average { along } = table.rows else { return None };
    if domain.dimensions != 3 || field.components() != 3 || along.iter().filter(|&&is| is).count() != 1 {
        return None;
    }
    along.iter().position(|&is| is)
}

fn column_names(table: &Table, domain: &Domain) -> Vec<String> {
    let mut names = Vec::new();
    for &field in &table.files.names {
        names.extend(field.component_names().iter().map(|component| format!("{}.{component}", field.name())));
        if across_axis(table, domain, field).is_some() {
            names.push(format!("{}.across", field.name()));
        }
        if field.components() == 1 {
            names.push(field.name().to_owned());
        }
    }
    names
}

fn crossed_value(table: &Table) -> Option<f64> {
    if let Rows::Line { crosses, .. } = table.rows { crosses } else { None }
}

/// How far along its line `column` last passes through `value`; NaN if it never does.
fn last_crossing(column: &[f64], positions: &[DVec3], value: f64) -> f64 {
    let crosses = |&row: &usize| (column[row - 1] - value) * (column[row] - value) < 0.0 || column[row] == value;
    let Some(row) = (1..column.len()).rfind(crosses) else { return f64::NAN };
    let back = if column[row] == value { 0.0 } else { (column[row] - value) / (column[row] - column[row - 1]) };
    positions[row].lerp(positions[row - 1], back).distance(positions[0])
}

/// The names of the least and the greatest value of each column, and of its crossing if the case asks for that.
pub fn quantity_names(table: &Table, domain: &Domain) -> Vec<String> {
    let kinds: &[&str] = if crossed_value(table).is_some() { &["min", "max", "crossing"] } else { &["min", "max"] };
    let mut names = Vec::new();
    for column in column_names(table, domain) {
        names.extend(kinds.iter().map(|kind| format!("{}.{column}.{kind}", table.name)));
    }
    names
}

pub fn write_csv(
    path: &Path,
    heading: impl Iterator<Item = String>,
    rows: impl Iterator<Item = impl Iterator<Item = f64>>,
) -> Result<()> {
    write_whole(path, |file| {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record(heading).writing(path)?;
        for row in rows {
            csv.write_record(row.map(|number| words::significant(number, 12))).writing(path)?;
        }
        csv.flush().writing(path)
    })
}

impl TableWriter {
    pub fn new(table: &Table) -> Self {
        Self { table: table.clone(), results: Vec::new() }
    }

    /// A column for each component of `field`. A row with no fluid is NaN.
    fn columns_of(&self, snapshot: &Snapshot, field: Field, rows: &TableRows) -> Result<Vec<Vec<f64>>> {
        let width = field.components();
        let is_line = matches!(self.table.rows, Rows::Line { .. });
        if is_line && let Some(hierarchy) = snapshot.solver.hierarchy() {
            let samples = sampler::sample(snapshot, hierarchy, field, &rows.positions)?;
            return Ok((0..width).map(|n| samples.iter().map(|sample| sample[n].into()).collect()).collect());
        }
        if let Some(nodes) = snapshot.solver.nodes()?
            && is_line
        {
            let values = nodes.sample(field, &rows.positions.iter().map(|at| at.truncate()).collect::<Vec<_>>());
            return Ok((0..width).map(|n| values.chunks(width).map(|sample| sample[n].into()).collect()).collect());
        }
        rows.weighted_means(snapshot, field)
    }

    fn columns(&self, snapshot: &Snapshot, rows: &TableRows) -> Result<Vec<Vec<f64>>> {
        let mut all = Vec::new();
        for &field in &self.table.files.names {
            let mut columns = self.columns_of(snapshot, field, rows)?;
            for value in columns.iter_mut().flatten() {
                *value += snapshot.offset(field);
            }
            if let Some(axis) = across_axis(&self.table, snapshot.domain, field) {
                let pairs = columns[(axis + 1) % 3].iter().zip(&columns[(axis + 2) % 3]);
                columns.push(pairs.map(|(a, b)| a.hypot(*b)).collect());
            }
            all.extend(columns);
        }
        Ok(all)
    }

    /// The values of the quantities, in the order of [`quantity_names`].
    fn summarize(&self, columns: &[Vec<f64>], positions: &[DVec3]) -> Vec<f64> {
        let mut results = Vec::new();
        for column in columns {
            results.push(column.iter().copied().fold(f64::NAN, f64::min));
            results.push(column.iter().copied().fold(f64::NAN, f64::max));
            if let Some(value) = crossed_value(&self.table) {
                results.push(last_crossing(column, positions, value));
            }
        }
        results
    }
}

impl Writer for TableWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let domain = snapshot.domain;
        let rows = match self.table.rows {
            Rows::Average { along } => TableRows::of_average(along.into(), domain),
            Rows::Line { from, to, points, .. } => TableRows::of_line(from, to, points, domain),
        };
        let positions = &rows.positions;
        let columns = self.columns(snapshot, &rows)?;
        self.results = self.summarize(&columns, positions);

        let Some(path) = frame.file("csv") else { return Ok(()) };
        let is_averaged = |axis: usize| matches!(self.table.rows, Rows::Average { along } if along[axis]);
        let axes: Vec<usize> = (0..domain.dimensions).filter(|&axis| !is_averaged(axis)).collect();
        let heading = ["time"].into_iter().chain(axes.iter().map(|&axis| AXES[axis])).map(String::from);
        let numbers_of = |row: usize| {
            let coordinates = axes.iter().map(move |&axis| positions[row][axis]);
            [snapshot.time].into_iter().chain(coordinates).chain(columns.iter().map(move |column| column[row]))
        };
        write_csv(&path, heading.chain(column_names(&self.table, domain)), (0..positions.len()).map(numbers_of))
    }

    fn quantities(&self, domain: &Domain) -> Vec<(String, f64)> {
        quantity_names(&self.table, domain).into_iter().zip(self.results.iter().copied()).collect()
    }
}
