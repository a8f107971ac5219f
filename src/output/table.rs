//! Fields along a line, or averaged along axes, as CSV. Both are weighted means of fluid cells, taken as they stream by.

use std::collections::HashMap;
use std::path::Path;

use glam::{BVec3, DVec3, UVec3};

use super::folder::write_whole;
use super::{FrameTarget, Snapshot, Writer, sampler};
use crate::case::{Domain, Field, Rows, Table};
use crate::error::{OnFile, Result};
use crate::geometry::{cells_between, linear_index};
use crate::grid::Region;
use crate::words::{self, AXES};

pub struct TableWriter {
    table: Table,
    results: Vec<f64>,
}

/// The most rows of an average on a refined grid. They are those of the finest level that has no more.
const MOST_ROWS: u64 = 1 << 22;

/// Calls its second argument with each row that a cell counts towards, and its weight there.
type RowWeights = Box<dyn Fn(Region, &mut dyn FnMut(usize, f64))>;

/// The rows of a table.
struct TableRows {
    positions: Vec<DVec3>,
    /// The level whose cells `for_each_row` takes.
    level: usize,
    /// The cells of the finest level that are needed.
    region: Region,
    for_each_row: RowWeights,
}

fn average(along: BVec3, domain: &Domain) -> TableRows {
    let size = |level: usize| UVec3::select(along, UVec3::ONE, domain.on_level(level).cells);
    let level = (1..=domain.finest).rev().find(|&level| Region::whole(size(level)).count() <= MOST_ROWS).unwrap_or(0);
    let size = size(level);
    let cells = domain.on_level(level);
    let for_each_row = move |cells: Region, add: &mut dyn FnMut(usize, f64)| {
        let rows = Region { origin: UVec3::select(along, UVec3::ZERO, cells.origin), size: cells.size.min(size) };
        rows.cells().for_each(|row| add(linear_index(row, size) as usize, (cells.count() / rows.count()) as f64))
    };
    let positions = cells_between(UVec3::ZERO, size).map(|cell| cells.center(cell)).collect();
    TableRows {
        positions,
        level,
        region: Region::whole(domain.on_finest_level().cells),
        for_each_row: Box::new(for_each_row),
    }
}

/// Its weights are for a grid that is not refined.
fn line(from: DVec3, to: DVec3, points: u32, domain: &Domain) -> TableRows {
    let positions: Vec<DVec3> = (0..points).map(|n| from.lerp(to, f64::from(n) / f64::from(points - 1))).collect();
    let mut weights: HashMap<UVec3, Vec<(usize, f64)>> = HashMap::new();
    for (row, &position) in positions.iter().enumerate() {
        domain.around(position).for_each(|(cell, weight)| weights.entry(cell).or_default().push((row, weight)));
    }
    let (min, max) =
        weights.keys().fold((domain.cells, UVec3::ZERO), |(min, max), &cell| (min.min(cell), max.max(cell)));
    let for_each_row = move |cell: Region, add: &mut dyn FnMut(usize, f64)| {
        weights.get(&cell.origin).into_iter().flatten().for_each(|&(row, weight)| add(row, weight));
    };
    TableRows {
        positions,
        level: 0,
        region: Region { origin: min, size: max - min + 1 },
        for_each_row: Box::new(for_each_row),
    }
}

/// The axis of an average along just one, in 3D. A vector then also has its size `across` that axis.
fn single_axis(table: &Table, domain: &Domain) -> Option<usize> {
    match table.rows {
        Rows::Average { along } if domain.dimensions == 3 && along.iter().filter(|&&is| is).count() == 1 => {
            along.iter().position(|&is| is)
        }
        _ => None,
    }
}

fn column_names(table: &Table, domain: &Domain) -> Vec<String> {
    let of_field = |field: &Field| -> Vec<String> {
        let across = single_axis(table, domain).filter(|_| field.components() == 3).map(|_| &"across");
        let parts = field.component_names().iter().chain(across).map(|part| format!("{}.{part}", field.name()));
        parts.chain((field.components() == 1).then(|| field.name().to_owned())).collect()
    };
    table.files.names.iter().flat_map(of_field).collect()
}

fn crossed_value(table: &Table) -> Option<f64> {
    if let Rows::Line { crosses, .. } = table.rows { crosses } else { None }
}

/// How far along its line `column` last passes through `value`; NaN if it never does.
fn last_crossing(column: &[f64], positions: &[DVec3], value: f64) -> f64 {
    let crosses = |&row: &usize| (column[row - 1] - value) * (column[row] - value) < 0.0 || column[row] == value;
    (1..column.len()).rfind(crosses).map_or(f64::NAN, |row| {
        let back = if column[row] == value { 0.0 } else { (column[row] - value) / (column[row] - column[row - 1]) };
        positions[row].lerp(positions[row - 1], back).distance(positions[0])
    })
}

/// The least and the greatest value of each column, and its crossing if the case asks for that.
pub fn quantity_names(table: &Table, domain: &Domain) -> Vec<String> {
    let kinds = ["min", "max"].into_iter().chain(crossed_value(table).map(|_| "crossing"));
    let of_column = |column: String| kinds.clone().map(move |kind| format!("{}.{column}.{kind}", table.name));
    column_names(table, domain).into_iter().flat_map(of_column).collect()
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
    fn means(&self, snapshot: &Snapshot, field: Field, rows_of_table: &TableRows) -> Result<Vec<Vec<f64>>> {
        if let (Rows::Line { .. }, Some(hierarchy)) = (&self.table.rows, snapshot.solver.hierarchy()) {
            let rows = sampler::sample(snapshot, hierarchy, field, &rows_of_table.positions)?;
            return Ok((0..field.components()).map(|part| rows.iter().map(|row| row[part].into()).collect()).collect());
        }
        if let (Rows::Line { .. }, Some(nodes)) = (&self.table.rows, snapshot.solver.nodes()?) {
            let values =
                nodes.sample(field, &rows_of_table.positions.iter().map(|at| at.truncate()).collect::<Vec<_>>());
            let column =
                |part: usize| values.iter().skip(part).step_by(field.components()).map(|&v| v.into()).collect();
            return Ok((0..field.components()).map(column).collect());
        }
        let mut weights = vec![0.0; rows_of_table.positions.len()];
        let mut sums = vec![weights.clone(); field.components()];
        snapshot.each_leaf(field, rows_of_table.region, &mut |level, cell, value| {
            let (Some(value), (cells, share)) = (value, snapshot.overlap(cell, level, rows_of_table.level)) else {
                return;
            };
            (rows_of_table.for_each_row)(cells, &mut |row, weight| {
                weights[row] += share * weight;
                sums.iter_mut().zip(value).for_each(|(sums, &part)| sums[row] += share * weight * f64::from(part));
            });
        })?;
        sums.iter_mut().for_each(|sums| sums.iter_mut().zip(&weights).for_each(|(sum, weight)| *sum /= weight));
        Ok(sums)
    }

    fn columns(&self, snapshot: &Snapshot, rows_of_table: &TableRows) -> Result<Vec<Vec<f64>>> {
        let mut columns = Vec::new();
        for &field in &self.table.files.names {
            let mut sums = self.means(snapshot, field, rows_of_table)?;
            sums.iter_mut().flatten().for_each(|mean| *mean += snapshot.offset(field));
            if let Some(axis) = single_axis(&self.table, snapshot.domain).filter(|_| field.components() == 3) {
                sums.push(sums[(axis + 1) % 3].iter().zip(&sums[(axis + 2) % 3]).map(|(a, b)| a.hypot(*b)).collect());
            }
            columns.extend(sums);
        }
        Ok(columns)
    }
}

impl Writer for TableWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let rows_of_table = match self.table.rows {
            Rows::Average { along } => average(along.into(), snapshot.domain),
            Rows::Line { from, to, points, .. } => line(from, to, points, snapshot.domain),
        };
        let domain = snapshot.domain;
        let positions = &rows_of_table.positions;
        let columns = self.columns(snapshot, &rows_of_table)?;
        let of_column = |column: &Vec<f64>| {
            let extremes = [f64::min, f64::max].map(|end| column.iter().copied().fold(f64::NAN, end));
            extremes.into_iter().chain(crossed_value(&self.table).map(|value| last_crossing(column, positions, value)))
        };
        self.results = columns.iter().flat_map(of_column).collect();
        let Some(path) = frame.file("csv") else { return Ok(()) };
        let is_kept = |&axis: &usize| !matches!(self.table.rows, Rows::Average { along } if along[axis]);
        let axes: Vec<usize> = (0..domain.dimensions).filter(is_kept).collect();
        let heading = ["time"].into_iter().chain(axes.iter().map(|&axis| AXES[axis])).map(String::from);
        let row = |row: usize| {
            let place = axes.iter().map(move |&axis| positions[row][axis]);
            [snapshot.time].into_iter().chain(place).chain(columns.iter().map(move |column| column[row]))
        };
        write_csv(&path, heading.chain(column_names(&self.table, domain)), (0..positions.len()).map(row))
    }

    fn quantities(&self, domain: &Domain) -> Vec<(String, f64)> {
        quantity_names(&self.table, domain).into_iter().zip(self.results.iter().copied()).collect()
    }
}
