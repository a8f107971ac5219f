//! A gas on a device.

use std::cell::Cell;
use std::sync::Arc;

use glam::UVec3;

use super::gauges::Gauges;
use super::monitor::Monitor;
use super::plan::Scene;
use super::shaders::{self, Stage};
use super::state::State;
use crate::archive::Archive;
use crate::case::{Field, Side};
use crate::error::Result;
use crate::geometry;
use crate::gpu::wgsl::vec3u;
use crate::gpu::{Dispatch, Gpu, Readings, Recording, shader_struct};
use crate::grid::Region;
use crate::solvers::{CellCounts, Cells, Fields, Piece, Sample, Solver, Surface, Taker};

/// The cells of a field that are read at once.
const PIECE: u64 = 1 << 20;
/// The share of all updates that may stay unconverged without a warning.
const FEW: f64 = 1e-3;

shader_struct! {
    /// See `shaders/solvers/pond/field.wgsl`.
    Request {
        origin: vec3u,
        field: u32,
        size: vec3u,
        components: u32,
    }
}

pub struct PondSolver {
    scene: Scene,
    cell_counts: CellCounts,
    gauges: Gauges,
    state: State,
    /// Each kernel of a step, from either copy of the state.
    step: Vec<[Dispatch; 2]>,
    monitor: Monitor,
    steps: u64,
    /// Whether more than a few updates have failed to converge.
    strays: Cell<bool>,
}

impl PondSolver {
    pub fn new(scene: Scene, gauges: Gauges, gpu: Arc<Gpu>) -> Result<Self> {
        let state = State::new(gpu.clone(), &scene, &scene.layout(gpu.limits())?)?;
        let domain = scene.domain();
        let mut start = Recording::default();
        let mut step = Vec::new();
        for stage in shaders::step(scene.pond.scheme) {
            let threads = match stage {
                Stage::Fluxes => (domain.cells + domain.axes()).as_u64vec3().element_product(),
                Stage::Tick => 1,
                _ => domain.count(),
            };
            let mut kernel = match stage {
                Stage::Update(round) => {
                    state.dispatches(stage, &[("rounds", &gpu.buffer_of("round", &round)?)], threads)?
                }
                _ => state.dispatches(stage, &[], threads)?,
            };
            // These two also look at the initial state, and choose the first step.
            if matches!(stage, Stage::Sense | Stage::Tick) {
                start.run([&kernel[0]]);
                kernel.reverse();
            }
            step.push(kernel);
        }
        gpu.execute(start)?;
        let monitor = Monitor::new(&scene, &gauges, &state)?;
        let cell_counts = CellCounts::of(&scene.grid);
        Ok(Self { scene, cell_counts, gauges, state, step, monitor, steps: 0, strays: Cell::new(false) })
    }

    /// The copy that holds the present state.
    fn copy(&self) -> usize {
        (self.steps % 2) as usize
    }
}

impl Fields for PondSolver {
    fn gpu(&self) -> &Gpu {
        &self.state.gpu
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let Cells::Box(region) = cells else { return Ok(()) };
        let gpu = &self.state.gpu;
        let components = field.components() as u64;
        let most = PIECE.min(gpu.limits().binding_bytes / (4 * components)).min(region.count());
        let request = gpu.buffer_of("request", &[Request::default()])?;
        let values = gpu.buffer("field values", 4 * components * most)?;
        let kernel = self.state.dispatches(Stage::Field, &[("request", &request), ("values", &values)], most)?;
        for piece in region.pieces(most, UVec3::ZERO) {
            let origin = piece.origin.to_array();
            let size = piece.size.to_array();
            gpu.write(&request, &[Request { origin, field: field.number(), size, components: components as u32 }]);
            let mut recording = Recording::default();
            recording.run([&kernel[self.copy()]]);
            take(Piece { values: &values, size: piece.size, origins: &[piece.origin] }, recording)?;
        }
        Ok(())
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let (Some(loads), scene) = (&self.monitor.loads, &self.scene) else { return Ok(Vec::new()) };
        let mut recording = Recording::default();
        recording.run([&loads.kernel[self.copy()]]);
        recording.read(&loads.pressures, loads.pressures.bytes());
        let mut readings = self.state.gpu.execute(recording)?;
        let (all, level): (&[f32], _) = (readings.take(loads.pressures.bytes() as usize / 4), scene.level());
        let mut surfaces = Vec::new();
        for (number, (body, &start)) in (0..).zip(scene.bodies.iter().zip(&loads.starts)) {
            let links = scene
                .bent
                .iter()
                .flat_map(|bent| level.cut_links().links_of(bent.cell))
                .filter(|link| link.body == number);
            let pressures = all[start..][..links.clone().count()]
                .iter()
                .map(|&pressure| f64::from(pressure) * scene.numerics.pressure());
            let coefficient =
                |pressure: f64| ((pressure - scene.start.stream.pressure()) / scene.dynamic_pressure()) as f32;
            let arrays = vec![
                ("pressure", 1, pressures.clone().map(|pressure| pressure as f32).collect()),
                ("pressure_coefficient", 1, pressures.map(coefficient).collect()),
            ];
            let links = links.map(|link| (link.cell, Side::ALL[link.direction as usize].normal(), link.fraction));
            surfaces.push(Surface { name: &body.name, facets: geometry::facets(links, scene.domain()), arrays });
        }
        Ok(surfaces)
    }
}

impl Solver for PondSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.step.iter().map(|kernel| &kernel[self.copy()]));
        self.steps += 1;
    }

    fn cell_counts(&self) -> CellCounts {
        self.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        let warning = "the iteration often fails to converge (see the series `unconverged`): the flow is too steep for \
                       it, so use a smaller cell or time step, or `scheme: Conservative`";
        self.strays.get().then(|| warning.into()).into_iter().collect()
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(&self.state, self.copy(), recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        let Scene { pond, numerics, .. } = &self.scene;
        let domain = self.scene.domain();
        let (raw, clock) = self.monitor.take(readings);
        let failure = [raw.journal.first_failure, raw.journal.failure].into_iter().find_map(|code| code.checked_sub(1));
        let breakdown = match failure {
            Some(code) => {
                let how = ["the density is no longer positive", "the temperature is no longer positive"];
                Some((Region::whole(domain.cells).nth_cell((code / 2).into()), how[code as usize % 2]))
            }
            None if !raw.survey.peak.is_finite() => Some((raw.survey.peak_at, "the solution is no longer a number")),
            None => clock.has_collapsed().then_some((raw.survey.peak_at, "the time step has shrunk to nothing")),
        };
        let updates = f64::from(clock.time) * self.cell_counts.updates as f64;
        if pond.scheme.iteration().is_some() && f64::from(raw.journal.incidents) > FEW * updates {
            self.strays.set(true);
        }
        let mut values = Vec::new();
        let settling = self.gauges.read(&self.scene, &raw, &mut |_, value| values.push(value));
        Sample {
            values,
            settling,
            residual: 0.0,
            breakdown: breakdown.map(|(cell, how)| (domain.center(cell), how.into())),
            timing: numerics.courant.map(|_| clock.timing(numerics.time_step)),
        }
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        archive.value("failure to converge", self.strays.get_mut())?;
        self.state.checkpoint(&self.scene, self.copy(), archive)
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let cells = self.scene.domain().count();
        Ok((vec![self.state.dispatches(Stage::Copy, &[], cells)?[self.copy()].clone()], cells))
    }
}
