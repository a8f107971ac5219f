//! A gas on a device.

use std::cell::Cell;
use std::sync::Arc;

use glam::UVec3;

use super::device::{GasOnDevice, GasStatus};
use super::diagnostics::{CLOCK, GasDiagnostics, STATUS};
use super::discretization::Discretization;
use super::sampling::{self, WallPressures};
use super::step::PondSchedule;
use crate::archive::Archive;
use crate::case::{Field, Side};
use crate::diagnostics::{Monitor, Sample};
use crate::error::Result;
use crate::geometry;
use crate::gpu::wgsl::vec3u;
use crate::gpu::{ByParity, Dispatch, Gpu, Pass, Readings, Recording, shader_struct};
use crate::grid::Region;
use crate::schedule::clock::Clock;
use crate::solvers::{CellCounts, Cells, Fields, Piece, Solver, Surface, Taker};

/// The cells of a field that are read at once.
const PIECE: u64 = 1 << 20;
/// The fraction of all updates that may stay unconverged without a warning.
const TOLERATED_UNCONVERGED: f64 = 1e-3;

shader_struct! {
    /// See `shaders/solvers/pond/output_field.wgsl`.
    GasFieldRequest {
        origin: vec3u,
        field: u32,
        size: vec3u,
        components: u32,
    }
}

pub struct PondSolver {
    gas: Discretization,
    cell_counts: CellCounts,
    diagnostics: GasDiagnostics,
    device: GasOnDevice,
    step: ByParity,
    monitor: Monitor,
    wall_pressures: Option<WallPressures>,
    steps: u64,
    is_often_unconverged: Cell<bool>,
}

impl PondSolver {
    pub fn new(gas: Discretization, diagnostics: GasDiagnostics, gpu: Arc<Gpu>) -> Result<Self> {
        let device = GasOnDevice::new(gpu.clone(), &gas)?;
        let PondSchedule { start, step } = PondSchedule::new(&device.storage, gas.domain(), gas.pond.scheme)?;
        gpu.execute(start.recording(0))?;
        let (monitor, wall_pressures) = sampling::monitor(&gas, &diagnostics, &device)?;
        Ok(Self {
            cell_counts: CellCounts::of(&gas.grid),
            gas,
            diagnostics,
            device,
            step,
            monitor,
            wall_pressures,
            steps: 0,
            is_often_unconverged: Cell::new(false),
        })
    }
}

impl Fields for PondSolver {
    fn gpu(&self) -> &Gpu {
        &self.device.storage.gpu
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let Cells::Box(region) = cells else { return Ok(()) };
        let storage = &self.device.storage;
        let gpu = &storage.gpu;
        let components = field.components() as u32;
        let cell_bytes = 4 * u64::from(components);
        let most = PIECE.min(gpu.limits().binding_bytes / cell_bytes).min(region.count());
        let request = gpu.buffer_of("request", &[GasFieldRequest::default()])?;
        let values = gpu.buffer("field values", cell_bytes * most)?;
        let pass = Pass::new("solvers/pond/output_field");
        for piece in region.pieces(most, UVec3::ZERO) {
            let origin = piece.origin.to_array();
            let size = piece.size.to_array();
            gpu.write(&request, &[GasFieldRequest { origin, field: field.number(), size, components }]);
            let mut recording = Recording::default();
            for (number, patch) in storage.patches.iter().enumerate() {
                let axis = patch.slab.axis;
                let layers = patch.slab.layers();
                if layers.start < origin[axis] + size[axis] && origin[axis] < layers.end {
                    let buffers = [("request", &request), ("values", &values)];
                    recording.run(storage.dispatch(&pass, number, &buffers, piece.count())?.after(self.steps));
                }
            }
            take(Piece { values: &values, size: piece.size, origins: &[piece.origin] }, recording)?;
        }
        Ok(())
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let Some(walls) = &self.wall_pressures else { return Ok(Vec::new()) };
        let gas = &self.gas;
        let level = gas.level();
        let mut recording = walls.work.recording(self.steps);
        recording.read(&walls.buffer, walls.buffer.bytes());
        let mut readings = self.gpu().execute(recording)?;
        let on_all_facets: &[f32] = readings.take(walls.buffer.bytes() as usize / 4);

        let mut surfaces = Vec::new();
        for (number, (body, &start)) in (0..).zip(gas.bodies.iter().zip(&walls.starts)) {
            let links = gas.snapped.iter().flat_map(|snapped| level.cut_links().links_of(snapped.cell).iter());
            let links = links.filter(|link| link.body == number);
            let mut pressures = Vec::new();
            let mut coefficients = Vec::new();
            for &on_facet in &on_all_facets[start..][..links.clone().count()] {
                let pressure = f64::from(on_facet) * gas.numerics.pressure();
                pressures.push(pressure as f32);
                coefficients.push(((pressure - gas.start.stream.pressure()) / gas.dynamic_pressure()) as f32);
            }
            let arrays = vec![("pressure", 1, pressures), ("pressure_coefficient", 1, coefficients)];
            let links = links.map(|link| (link.cell, Side::ALL[link.direction as usize].normal(), link.fraction));
            surfaces.push(Surface { name: &body.name, facets: geometry::facets(links, gas.domain()), arrays });
        }
        Ok(surfaces)
    }
}

impl Solver for PondSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.step.after(self.steps));
        self.steps += 1;
    }

    fn cell_counts(&self) -> CellCounts {
        self.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        if !self.is_often_unconverged.get() {
            return Vec::new();
        }
        let warning = "the iteration often fails to converge (see the series `unconverged`): the flow is too steep for \
                       it, so use a smaller cell or time step, or `scheme: Conservative`";
        vec![warning.into()]
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        let measurements = self.monitor.take(readings);
        let updates = f64::from(measurements.value::<Clock>(CLOCK, 0).time) * self.cell_counts.updates as f64;
        let unconverged = f64::from(measurements.value::<GasStatus>(STATUS, 0).incidents);
        if self.gas.pond.scheme.iteration().is_some() && unconverged > TOLERATED_UNCONVERGED * updates {
            self.is_often_unconverged.set(true);
        }
        self.diagnostics.sample(&self.gas, &measurements)
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        archive.value("failure to converge", self.is_often_unconverged.get_mut())?;
        self.device.checkpoint(&self.gas, self.steps, archive)
    }

    fn rehearse(&mut self) -> Result<()> {
        self.read_field(Field::Density, Cells::Box(Region::whole(UVec3::ONE)), &mut |_| Ok(()))?;
        self.copy_state()?;
        Ok(())
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let work = self.device.storage.on_every_cell(&Pass::new("solvers/pond/copy"), &[])?;
        Ok((work.after(self.steps).to_vec(), self.gas.domain().count()))
    }
}
