//! The work on the device that one sample of a gas needs.

use glam::DVec3;
use indexmap::IndexMap;
use serde::Serialize;

use super::context::face_expressions;
use super::device::{GasOnDevice, single};
use super::diagnostics::{
    CLOCK, GasDiagnostics, GasLoadSums, GasSectionSums, INTEGRALS, IntegralPlaces, LOADS, ProbedGas, SECTIONS, STATUS,
    Section,
};
use super::discretization::Discretization;
use crate::case::Side;
use crate::diagnostics::{ListedTerms, Monitor};
use crate::error::Result;
use crate::field::Storage;
use crate::geometry::linear_index;
use crate::gpu::wgsl::vec3f;
use crate::gpu::{Buffer, ByParity, Pass, Reduction, Summand, Summation, WORKGROUP, shader_struct};
use crate::grid::Region;

shader_struct! {
    /// See `shaders/solvers/pond/section_terms.wgsl`.
    GasSection {
        axis: u32,
        layer: u32,
        /// 1 if it stands for a face of the domain, and 1 if that is the high one.
        is_face: u32,
        is_high: u32,
    }
}

shader_struct! {
    /// See `shaders/solvers/pond/load_terms.wgsl`.
    WallFacet {
        /// It points into the body.
        area: vec3f,
        /// Its cell, by its number in the domain.
        cell: u32,
        /// From the pivot.
        arm: vec3f,
        spare: u32,
    }
}

#[derive(Serialize)]
struct IntegralsPass<'a> {
    places: &'a IntegralPlaces,
    enstrophy: bool,
    /// The fields that have an exact solution. Only this pass has their expressions, so that the kernels of the step
    /// do not change with them.
    exact: Vec<&'static str>,
    expressions: IndexMap<String, Vec<String>>,
}

/// The pressures on the walls of the bodies, one body after another, each in the order of its cut links.
pub struct WallPressures {
    pub work: ByParity,
    pub buffer: Buffer,
    /// Where each body's facets start.
    pub starts: Vec<usize>,
}

fn workgroups(threads: u64) -> u32 {
    threads.div_ceil(WORKGROUP.into()) as u32
}

/// `threads` threads of `pass` on each slab, which does the work of the cells that it owns.
fn on_each_slab(storage: &Storage, pass: &Pass, buffers: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
    storage.patches_of(0).map(|patch| storage.dispatch(pass, patch, buffers, threads)).collect()
}

fn add_integrals(
    monitor: &mut Monitor,
    gas: &Discretization,
    places: &IntegralPlaces,
    storage: &Storage,
) -> Result<()> {
    let mut parameters = IntegralsPass {
        places,
        enstrophy: gas.problem.output.enstrophy,
        exact: Vec::new(),
        expressions: face_expressions(gas),
    };
    for (field, expr) in &gas.problem.exact.0 {
        parameters.exact.push(field.name());
        parameters.expressions.insert(format!("exact_{}", field.name()), expr.wgsl(&gas.offsets()).to_vec());
    }
    let pass = Pass::new("solvers/pond/volume_integrals").with(&parameters).summing(places.count);
    let reduction = Reduction::new(&storage.gpu, places.count, &[workgroups(gas.domain().count())])?;
    let work = storage.on_every_cell(&pass, &[("partials", &reduction.partials)])?;
    monitor.add_sums(INTEGRALS, Summation { work, reduction });
    Ok(())
}

fn add_sections(monitor: &mut Monitor, gas: &Discretization, sections: &[Section], storage: &Storage) -> Result<()> {
    let pass = Pass::new("solvers/pond/section_terms").summing(GasSectionSums::COUNT);
    for (number, Section { layer, face, .. }) in sections.iter().enumerate() {
        let cells = Region::whole(gas.domain().cells).layer(layer.axis, 0).count();
        let terms = ListedTerms::new(storage.kernels(0), GasSectionSums::COUNT, &[workgroups(cells)])?;
        let section = GasSection {
            axis: layer.axis as u32,
            layer: layer.index,
            is_face: face.is_some().into(),
            is_high: face.is_some_and(Side::is_high).into(),
        };
        let section = storage.gpu.buffer_of("section", &[section])?;
        let work = on_each_slab(storage, &pass, &[("section", &section), ("listed_terms", &terms.buffer)], cells)?;
        terms.add_to(monitor, SECTIONS.nth(number), work);
    }
    Ok(())
}

fn facets_by_body(gas: &Discretization) -> Vec<Vec<WallFacet>> {
    let domain = gas.domain();
    let mut bodies = vec![Vec::new(); gas.bodies.len()];
    for snapped in &gas.snapped {
        for (face, side) in snapped.faces.iter().zip(Side::ALL) {
            let Some(body) = face.body.map(|body| body as usize) else { continue };
            // A facet that has shrunk to nothing still has a pressure to show.
            let area = if face.area.length() > 1e-6 { face.area } else { 1e-6 * DVec3::AXES[side.axis()] };
            bodies[body].push(WallFacet {
                area: single(if side.is_high() { area } else { -area }),
                cell: linear_index(snapped.cell, domain.cells) as u32,
                arm: single((face.middle - gas.bodies[body].pivot) / domain.cell),
                spare: 0,
            });
        }
    }
    bodies
}

fn add_loads(monitor: &mut Monitor, gas: &Discretization, storage: &Storage) -> Result<WallPressures> {
    let mut facets = Vec::new();
    let mut starts = Vec::new();
    let mut runs = Vec::new();
    for mut body in facets_by_body(gas) {
        let run = workgroups(body.len() as u64).max(1);
        body.resize((run * WORKGROUP) as usize, WallFacet::default());
        runs.push(run);
        starts.push(facets.len());
        facets.extend(body);
    }
    let count = facets.len() as u64;
    let terms = ListedTerms::new(storage.kernels(0), GasLoadSums::COUNT, &runs)?;
    let pressures = storage.gpu.buffer("pressures on walls", 4 * count)?;
    let facets = storage.gpu.buffer_of("facets", &facets)?;
    let pass = Pass::new("solvers/pond/load_terms").summing(GasLoadSums::COUNT);
    let buffers = [("facets", &facets), ("pressures", &pressures), ("listed_terms", &terms.buffer)];
    let work = on_each_slab(storage, &pass, &buffers, count)?;
    terms.add_to(monitor, LOADS, work.clone());
    Ok(WallPressures { work, buffer: pressures, starts })
}

/// The monitor of a gas, and the pressures on its bodies if it has any.
pub fn monitor(
    gas: &Discretization,
    diagnostics: &GasDiagnostics,
    device: &GasOnDevice,
) -> Result<(Monitor, Option<WallPressures>)> {
    let storage = &device.storage;
    let mut monitor = Monitor::default();
    add_integrals(&mut monitor, gas, &diagnostics.places, storage)?;
    add_sections(&mut monitor, gas, &diagnostics.sections, storage)?;
    let mut pressures = None;
    if !gas.bodies.is_empty() {
        pressures = Some(add_loads(&mut monitor, gas, storage)?);
    }
    diagnostics.probes.add_to(&mut monitor, &storage.gpu, |buffers, cells| {
        let pass = Pass::new("solvers/pond/probes").summing(ProbedGas::COUNT);
        on_each_slab(storage, &pass, buffers, cells.len() as u64)
    })?;
    monitor.add_buffer(STATUS, &device.status);
    monitor.add_buffer(CLOCK, &device.clock);
    Ok((monitor, pressures))
}
