//! The work on the device that one sample of a gas needs.

use glam::DVec3;

use super::gauges::{self, Gauges, LAYER_SUMS, LOAD_SUMS, Raw};
use super::plan::Scene;
use super::shaders::Stage;
use super::state::{State, single};
use crate::case::Side;
use crate::error::Result;
use crate::geometry::linear_index;
use crate::gpu::wgsl::vec3f;
use crate::gpu::{Buffer, Dispatch, Readings, Recording, Reduction, WORKGROUP, shader_struct};
use crate::grid::Region;
use crate::schedule::clock::Clock;

shader_struct! {
    /// See `shaders/solvers/pond/layer.wgsl`.
    Layer {
        axis: u32,
        index: u32,
        /// Its partial tallies.
        first: u32,
        groups: u32,
        /// 1 if it stands for the low face of the domain, and 2 for the high one.
        face: u32,
        spare_0: u32,
        spare_1: u32,
        spare_2: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/pond/loads.wgsl`.
    WallFacet {
        /// It points into the body.
        area: vec3f,
        cell: u32,
        /// From the pivot.
        arm: vec3f,
        spare: u32,
    }
}

/// The walls of the bodies, one body after another, each in the order of its cut links.
pub struct Loads {
    sums: Reduction,
    pub kernel: [Dispatch; 2],
    pub pressures: Buffer,
    /// Where each body's facets start.
    pub starts: Vec<usize>,
}

pub struct Monitor {
    /// Everything that runs before the reductions.
    gather: Vec<[Dispatch; 2]>,
    survey: Reduction,
    layers: Option<Reduction>,
    pub loads: Option<Loads>,
    probed: Option<Buffer>,
}

fn groups(threads: u64) -> u32 {
    threads.div_ceil(WORKGROUP.into()) as u32
}

impl Loads {
    fn new(scene: &Scene, state: &State) -> Result<Self> {
        let domain = scene.domain();
        let mut bodies = vec![Vec::new(); scene.bodies.len()];
        for bent in &scene.bent {
            for (face, side) in bent.faces.iter().zip(Side::ALL) {
                let Some(body) = face.body.map(|body| body as usize) else { continue };
                // A facet that has shrunk to nothing still has a pressure to show.
                let area = if face.area.length() > 1e-6 { face.area } else { 1e-6 * DVec3::AXES[side.axis()] };
                bodies[body].push(WallFacet {
                    area: single(if side.is_high() { area } else { -area }),
                    cell: linear_index(bent.cell, domain.cells) as u32,
                    arm: single((face.middle - scene.bodies[body].pivot) / domain.cell),
                    spare: 0,
                });
            }
        }
        let runs = bodies.iter().map(|body| groups(body.len() as u64).max(1));
        let mut facets = Vec::new();
        let mut starts = Vec::new();
        let runs: Vec<u32> = runs.collect();
        for (mut body, run) in bodies.into_iter().zip(&runs) {
            body.resize((run * WORKGROUP) as usize, WallFacet::default());
            starts.push(facets.len());
            facets.extend(body);
        }
        let gpu = &state.gpu;
        let count = facets.len() as u64;
        let sums = Reduction::new(gpu, LOAD_SUMS, &runs)?;
        let pressures = gpu.buffer("pressures on walls", 4 * count)?;
        let buffers =
            [("facets", &gpu.buffer_of("facets", &facets)?), ("pressures", &pressures), ("partials", &sums.partials)];
        Ok(Self { kernel: state.dispatches(Stage::Loads, &buffers, count)?, sums, pressures, starts })
    }
}

impl Monitor {
    pub fn new(scene: &Scene, gauges: &Gauges, state: &State) -> Result<Self> {
        let gpu = &state.gpu;
        let domain = scene.domain();
        let survey = Reduction::new(gpu, gauges::survey_sums(scene), &[groups(domain.count())])?;
        let mut gather = vec![state.dispatches(Stage::Survey, &[("partials", &survey.partials)], domain.count())?];

        let whole = Region::whole(domain.cells);
        let runs: Vec<u32> =
            gauges.layers.iter().map(|(_, layer, _)| groups(whole.layer(layer.axis, 0).count())).collect();
        let layers = (!runs.is_empty()).then(|| Reduction::new(gpu, LAYER_SUMS, &runs)).transpose()?;
        for (n, ((_, layer, side), sums)) in gauges.layers.iter().zip(layers.iter().cycle()).enumerate() {
            let own = Layer {
                axis: layer.axis as u32,
                index: layer.index,
                first: runs[..n].iter().sum(),
                groups: runs[n],
                face: side.map_or(0, |side| 1 + u32::from(side.is_high())),
                ..Default::default()
            };
            let buffers = [("layer", &gpu.buffer_of("layer", &[own])?), ("partials", &sums.partials)];
            gather.push(state.dispatches(Stage::Layer, &buffers, u64::from(runs[n] * WORKGROUP))?);
        }

        let loads = (!scene.bodies.is_empty()).then(|| Loads::new(scene, state)).transpose()?;
        gather.extend(loads.iter().map(|loads| loads.kernel.clone()));

        let cells: Vec<u32> =
            gauges.stencils.iter().flatten().map(|&(cell, _)| linear_index(cell, domain.cells) as u32).collect();
        let probed = (!cells.is_empty()).then(|| gpu.buffer("probe values", 32 * cells.len() as u64)).transpose()?;
        if let Some(values) = &probed {
            let buffers = [("probed_cells", &gpu.buffer_of("probe cells", &cells)?), ("probed_values", values)];
            gather.push(state.dispatches(Stage::Probes, &buffers, cells.len() as u64)?);
        }
        Ok(Self { gather, survey, layers, loads, probed })
    }

    /// `copy` holds the present state.
    pub fn record(&self, state: &State, copy: usize, recording: &mut Recording) {
        recording.run(self.gather.iter().map(|kernel| &kernel[copy]));
        let loads = self.loads.iter().map(|loads| &loads.sums);
        [&self.survey].into_iter().chain(&self.layers).chain(loads).for_each(|sums| sums.record(recording));
        self.probed
            .iter()
            .chain([&state.journal, &state.clock])
            .for_each(|buffer| recording.read(buffer, buffer.bytes()));
    }

    pub fn take(&self, readings: &mut Readings) -> (Raw, Clock) {
        let raw = Raw {
            survey: self.survey.take(readings).swap_remove(0),
            layers: self.layers.as_ref().map_or(Vec::new(), |sums| sums.take(readings)),
            loads: self.loads.as_ref().map_or(Vec::new(), |loads| loads.sums.take(readings)),
            probed: readings.take(self.probed.as_ref().map_or(0, |values| values.bytes() as usize / 32)).to_vec(),
            journal: readings.take(1)[0],
        };
        (raw, readings.take(1)[0])
    }
}
