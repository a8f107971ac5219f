//! A solver on nodes, on a device.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use glam::DVec3;
use indexmap::IndexSet;
use serde_json::json;

use super::plan::{Assembly, NodePlan};
use super::{Nodes, Raster, Records};
use crate::archive::Archive;
use crate::case::Field;
use crate::error::Result;
use crate::geometry::Facets;
use crate::gpu::{Bindings, Dispatch, Gpu, Readings, Recording, Reduction, Shader, WORKGROUP};
use crate::solvers::unstructured::program::{Loaded, Store};
use crate::solvers::{CellCounts, Cells, Fields, Sample, Solver, Surface, Taker};

pub struct NodeSolver {
    gpu: Arc<Gpu>,
    plan: NodePlan,
    assembly: Assembly,
    loaded: Loaded,
    survey: (Dispatch, Reduction),
    steps: u64,
    /// The first that its reports gave.
    warning: OnceCell<String>,
    covered_probes: RefCell<IndexSet<String>>,
}

impl NodeSolver {
    pub fn new(plan: NodePlan, gpu: Arc<Gpu>) -> Result<Self> {
        let (program, assembly) = plan.assemble(gpu.limits())?;
        let runs = plan.runs();
        program.suits(gpu.limits(), &plan.problem.place.key("model"))?;
        let loaded = program.load(&gpu)?;
        let sums = Reduction::new(&gpu, plan.diagnostics.sums(), &runs)?;
        let own = [("records", assembly.records), ("clock", assembly.clock), ("spans", assembly.spans)];
        let bindings = Bindings::default().with_all(&own.map(|(name, store)| (name, loaded.buffer(store))));
        let threads = u64::from(runs.iter().sum::<u32>()) * u64::from(WORKGROUP);
        let survey =
            gpu.dispatch(&gpu.kernel(&assembly.survey)?, &bindings.with("partials", &sums.partials), threads)?;
        let mut start = Recording::default();
        start.run(loaded.dispatches(&assembly.schedule.start));
        gpu.execute(start)?;
        Ok(Self {
            gpu,
            plan,
            assembly,
            loaded,
            survey: (survey, sums),
            steps: 0,
            warning: OnceCell::new(),
            covered_probes: RefCell::default(),
        })
    }

    fn parity(&self) -> usize {
        (self.steps % 2) as usize
    }

    fn read(&self, store: Store, recording: &mut Recording) {
        recording.read(self.loaded.buffer(store), self.loaded.buffer(store).bytes());
    }

    fn take(&self, store: Store, readings: &mut Readings) -> Vec<f32> {
        readings.take(self.loaded.buffer(store).bytes() as usize / 4).to_vec()
    }

    fn records(&self) -> Result<Records> {
        let mut recording = Recording::default();
        let Assembly { schedule, records, .. } = &self.assembly;
        recording.run(self.loaded.dispatches(&schedule.observe[self.parity()]));
        self.read(*records, &mut recording);
        Ok(self.plan.info.records.with_words(self.take(*records, &mut self.gpu.execute(recording)?)))
    }

    fn present(&self) -> Result<Nodes> {
        let records = self.records()?;
        let NodePlan { discretization, info, .. } = &self.plan;
        Ok(Nodes {
            mesh: discretization.moved(&records).unwrap_or_else(|| info.mesh.clone()),
            records,
            gamma: info.gamma,
        })
    }
}

impl Fields for NodeSolver {
    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn nodes(&self) -> Result<Option<Nodes>> {
        self.present().map(Some)
    }

    fn pressure_offset(&self) -> f64 {
        self.plan.info.records.pressure_offset
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let raster = Raster { nodes: &self.present()?, gpu: &self.gpu, domain: &self.plan.problem.domain };
        raster.stream_field(field, cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let nodes = self.present()?;
        let info = &self.plan.info;
        let positions = nodes.records.positions();
        let pressures = nodes.values(Field::Pressure);
        let [reference_pressure, dynamic] = info.pressures;
        let half = self.plan.problem.domain.size().truncate() / 2.0;
        let reference_pressure = reference_pressure - self.pressure_offset();
        let surfaces = info.walls.iter().map(|wall| {
            let mut pieces: Vec<[usize; 2]> = wall.pieces.iter().map(|ends| ends.map(|node| node as usize)).collect();
            // One that passes through a periodic face would be drawn across the domain.
            pieces.retain(|&[from, to]| (positions[from] - positions[to]).abs().cmplt(half).all());
            let points = pieces.iter().flatten().map(|&node| positions[node].extend(0.0)).collect();
            let means: Vec<f32> = pieces.iter().map(|&[from, to]| (pressures[from] + pressures[to]) / 2.0).collect();
            let coefficients =
                means.iter().map(|&pressure| ((f64::from(pressure) - reference_pressure) / dynamic) as f32).collect();
            Surface {
                name: &wall.name,
                facets: Facets { points, corners: (0..2 * pieces.len() as u32).collect(), corners_per_facet: 2 },
                arrays: vec![("pressure", 1, means), ("pressure_coefficient", 1, coefficients)],
            }
        });
        Ok(surfaces.collect())
    }
}

impl Solver for NodeSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.loaded.dispatches(&self.assembly.schedule.step[self.parity()]));
        self.steps += 1;
    }

    fn cell_counts(&self) -> CellCounts {
        self.plan.description.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        self.warning.get().into_iter().chain(&*self.covered_probes.borrow()).cloned().collect()
    }

    fn record_sample(&self, recording: &mut Recording) {
        let Assembly { schedule, gauge, sampled, .. } = &self.assembly;
        recording.run(self.loaded.dispatches(&schedule.observe[self.parity()]).chain(self.loaded.dispatches(gauge)));
        recording.run([&self.survey.0]);
        self.survey.1.record(recording);
        [sampled].into_iter().chain(&schedule.reports).for_each(|&store| self.read(store, recording));
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        let NodePlan { discretization, info, diagnostics, .. } = &self.plan;
        let mut values = Vec::new();
        let totals = self.survey.1.take(readings);
        let sampled = self.take(self.assembly.sampled, readings);
        let reports: Vec<_> = self.assembly.schedule.reports.iter().map(|&store| self.take(store, readings)).collect();
        let settling = diagnostics.read(info, &totals, &sampled, &mut |_, value| values.push(value));
        let verdict = discretization.read(&reports, &mut |_, value| values.push(value));
        verdict.warning.into_iter().for_each(|warning| drop(self.warning.set(warning)));
        self.covered_probes.borrow_mut().extend(diagnostics.covered(info, &sampled));
        let runaway = totals.iter().find_map(|total| {
            let how = match f64::from(total.peak).sqrt() {
                speed if speed <= info.speed_limit => return None,
                _ if info.records.fields()[0] == Field::Displacement => "the displacement grows without end",
                speed if speed.is_finite() => "the speed has passed what the lattice can carry",
                _ => "the solution is no longer a number, or its density or temperature no longer positive",
            };
            let local = DVec3::from(total.peak_at.to_array().map(|bits| f64::from(f32::from_bits(bits))));
            Some((self.plan.problem.domain.origin() + local, how.to_owned()))
        });
        let settling = [settling, verdict.settling].concat();
        Sample { values, settling, residual: verdict.residual, breakdown: verdict.breakdown.or(runaway), timing: None }
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        let clock = [("clock", self.assembly.clock)];
        let mut kept = clock.iter().chain(&self.assembly.schedule.kept[self.parity()]);
        kept.try_for_each(|&(name, store)| archive.buffer(&self.gpu, name, self.loaded.buffer(store)))
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let kernel = self.gpu.kernel(&Shader::render("solvers/unstructured/copy", json!({}))?)?;
        let of_store = |&(_, store): &(&str, Store)| {
            let buffer = self.loaded.buffer(store);
            let clock = self.loaded.buffer(self.assembly.clock);
            let bindings = Bindings::default().with_all(&[("words", buffer), ("clock", clock)]);
            self.gpu.dispatch(&kernel, &bindings, buffer.bytes() / 4)
        };
        let dispatches = self.assembly.schedule.kept[self.parity()].iter().map(of_store).collect::<Result<_>>()?;
        Ok((dispatches, self.cell_counts().cells))
    }
}
