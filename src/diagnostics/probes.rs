//! Probes on a grid: each is interpolated from the cells round it.

use glam::UVec3;

use super::{MeasurementKey, Measurements, Monitor};
use crate::case::Probe;
use crate::error::Result;
use crate::gpu::{Buffer, ByParity, Dispatch, Gpu};
use crate::grid::Grid;

const PROBES: MeasurementKey = MeasurementKey::new("probes");

struct ProbedCell {
    cell: UVec3,
    level: usize,
    weight: f64,
    /// The rank whose value holds.
    owner: usize,
}

pub struct Probes {
    /// The cells of each probe.
    stencils: Vec<Vec<ProbedCell>>,
    /// The numbers that the solver's kernel writes for each cell.
    width: usize,
}

impl Probes {
    /// Where a level happens to have no fluid round a probe, that reads NaN. Every rank must call it.
    pub fn new(probes: &[Probe], grid: &Grid, width: usize) -> Result<Self> {
        let mut stencils = Vec::new();
        for probe in probes {
            let (level, stencil) = grid.stencil(probe.point)?;
            let stencil = stencil.unwrap_or_else(|| vec![(UVec3::ZERO, f64::NAN)]);
            let probed =
                |(cell, weight)| ProbedCell { cell, level, weight, owner: grid.partition().owner(level, cell) };
            stencils.push(stencil.into_iter().map(probed).collect());
        }
        Ok(Self { stencils, width })
    }

    /// Has `monitor` read the probes. `reading` gets the buffers `probed_cells` and `probed_values`, and the cells
    /// as (x, y, z, level); it gives the work that fills the values.
    pub fn add_to(
        &self,
        monitor: &mut Monitor,
        gpu: &Gpu,
        reading: impl FnOnce(&[(&str, &Buffer)], &[[u32; 4]]) -> Result<ByParity>,
    ) -> Result<()> {
        let cells = self.stencils.iter().flatten();
        let cells: Vec<[u32; 4]> = cells.map(|probed| probed.cell.extend(probed.level as u32).into()).collect();
        if cells.is_empty() {
            return Ok(());
        }
        let bytes = (4 * self.width * cells.len()) as u64;
        let values = gpu.buffer("probe values", bytes * gpu.comm.size as u64)?;
        let listed = gpu.buffer_of("probe cells", &cells)?;
        monitor.add_work(reading(&[("probed_cells", &listed), ("probed_values", &values)], &cells)?);
        if gpu.comm.is_root() {
            let receive = |rank: usize| Dispatch::receive(&values, bytes * rank as u64, bytes, rank);
            monitor.add_work(ByParity::always(gpu.comm.others().map(receive)));
        } else {
            monitor.add_work(ByParity::always([Dispatch::send(&values, bytes, 0)]));
        }
        monitor.add_buffer(PROBES, &values);
        Ok(())
    }

    /// The interpolated numbers of each probe.
    pub fn read(&self, measurements: &Measurements) -> Vec<Vec<f64>> {
        let cell_count: usize = self.stencils.iter().map(Vec::len).sum();
        let mut records = measurements.values::<f32>(PROBES).chunks(self.width);
        let mut probes = Vec::new();
        for stencil in &self.stencils {
            let mut sums = vec![0.0; self.width];
            for probed in stencil {
                let record = records.clone().nth(probed.owner * cell_count).unwrap_or_default();
                for (sum, &value) in sums.iter_mut().zip(record) {
                    *sum += f64::from(value) * probed.weight;
                }
                records.next();
            }
            probes.push(sums);
        }
        probes
    }
}
