//! Elastic solids in plane strain. Their two solvers share how a body is cut into cells, and its supports.

pub mod elastic;
pub mod hyperelastic;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{DVec2, IVec2, UVec3};
use rayon::prelude::*;

use super::{CartesianMesh, Records};
use crate::case::{Problem, Side, Specimen, Support};
use crate::diagnostics::{MeasurementKey, Series};
use crate::error::Result;
use crate::geometry::{Solid, cells_between};
use crate::gpu::wgsl::atomic;
use crate::gpu::{Pass, shader_struct};
use crate::solvers::HasRoom;
use crate::words::number;

pub const BYTES_PER_NODE: f64 = 220.0;
/// The supports are numbered in this order: the four faces, the rest of the surface, and the patches.
const SURFACE: usize = 4;
const FIRST_PATCH: usize = SURFACE + 1;
const PEAKS: MeasurementKey = MeasurementKey::new("peaks");

shader_struct! {
    /// Maxima over a body, each as the bits of an `f32`. Those order like the numbers, which are not negative.
    SolidPeaks {
        displacement: atomic<u32>,
        von_mises: atomic<u32>,
        /// Only `Elastic` finds it.
        speed: atomic<u32>,
        spare: u32,
    }
}

/// The cells whose centres lie in a specimen.
struct SolidBody {
    specimen: Specimen,
    mesh: Arc<CartesianMesh>,
    patches: Vec<Solid>,
    warnings: Vec<String>,
}

/// A cell's side on the surface of a body.
struct Facet {
    center: DVec2,
    /// The number of its support.
    support: usize,
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/solids/{name}"))
}

impl SolidPeaks {
    fn max_displacement(&self) -> f64 {
        f32::from_bits(self.displacement).into()
    }

    fn max_speed(&self) -> f64 {
        f32::from_bits(self.speed).into()
    }

    fn write_series(&self, series: &mut Series) {
        series.put(&["max_displacement"], self.max_displacement());
        series.put(&["max_von_mises"], f32::from_bits(self.von_mises).into());
    }
}

impl SolidBody {
    /// `node_offset` is 0 for nodes on the corners of the cells, and 0.5 for nodes at their centres.
    fn new(problem: &Problem, specimen: &Specimen, node_offset: f64, has_room: HasRoom) -> Result<Self> {
        let domain = &problem.domain;
        let mut warnings = Vec::new();
        let mut filled = Vec::new();
        has_room(domain.wanted_cells)?;
        if let Some(shape) = &specimen.shape {
            let solid = Solid::new(shape, domain, &mut warnings)?;
            let cells = Vec::from_iter(cells_between(UVec3::ZERO, domain.cells));
            filled = cells.par_iter().map(|&cell| solid.contains(domain.center(cell))).collect();
            if !filled.contains(&true) {
                let remedy = "move it into the domain, or use smaller cells";
                return Err(specimen.place.key("shape").error("holds the centre of no cell", remedy));
            }
        }
        let mut patches = Vec::new();
        for (shape, _) in &specimen.patches {
            patches.push(Solid::new(shape, domain, &mut warnings)?);
        }
        let wraps = [0, 2].map(|side| specimen.faces[side].is_none());
        let mesh = Arc::new(CartesianMesh::new(domain, wraps, vec![node_offset], filled));
        let body = Self { specimen: specimen.clone(), mesh, patches, warnings };
        body.check_supports_are_used()?;
        Ok(body)
    }

    /// Refuses a patch, or a load that is not zero, that is on no facet.
    fn check_supports_are_used(&self) -> Result<()> {
        let mut is_used = vec![false; FIRST_PATCH + self.patches.len()];
        for facet in self.facets() {
            is_used[facet.support] = true;
        }
        for number in (0..is_used.len()).filter(|&number| !is_used[number]) {
            let support = self.support(number);
            // Faces come in pairs, so one may well be `Free` or `Held` and touch no body. A periodic one has no support.
            let remedy = match number {
                FIRST_PATCH.. => "let its `within` hold the middle of a cell's side there",
                _ if support.value.is_zero() => continue,
                SURFACE => "it is for the surface of a `shape`, within the domain: give this to a face or a patch",
                _ if self.specimen.faces[number].is_none() => continue,
                _ => "let the body reach that face, or give this to a patch",
            };
            return Err(support.place.error("is on no part of the body's surface", remedy));
        }
        Ok(())
    }

    fn support(&self, number: usize) -> &Support {
        match number.checked_sub(FIRST_PATCH) {
            Some(patch) => &self.specimen.patches[patch].1,
            None => {
                self.specimen.faces[..SURFACE].get(number).and_then(Option::as_ref).unwrap_or(&self.specimen.surface)
            }
        }
    }

    /// The centre of the side through which `step` leaves `cell`.
    fn facet_center(&self, cell: IVec2, step: IVec2) -> DVec2 {
        self.mesh.domain.min.truncate() + (cell.as_dvec2() + 0.5 + 0.5 * step.as_dvec2()) * self.mesh.domain.cell
    }

    /// The number of the support on the side through which `step` leaves `cell`, if that is part of the surface.
    fn support_on(&self, cell: IVec2, step: IVec2) -> Option<usize> {
        if !self.mesh.has_cell(cell) || self.mesh.has_cell(cell + step) {
            return None;
        }
        let side = Side::new(usize::from(step.x == 0), step.element_sum() > 0);
        let domain = &self.mesh.domain;
        let is_face = cell[side.axis()] == side.layer(domain.cells) as i32 && !self.mesh.wraps.test(side.axis());
        let center = self.facet_center(cell, step).extend(0.0);
        Some(match self.patches.iter().position(|patch| patch.contains(center)) {
            Some(patch) => FIRST_PATCH + patch,
            None if is_face => side as usize,
            None => SURFACE,
        })
    }

    fn facets(&self) -> impl Iterator<Item = Facet> {
        let counts = self.mesh.domain.cells.truncate().as_ivec2();
        let cells = self.mesh.nodes().filter(move |cell| cell.cmplt(counts).all());
        let sides = cells.flat_map(|cell| [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].map(|step| (cell, step)));
        sides.filter_map(|(cell, step)| {
            let support = self.support_on(cell, step)?;
            Some(Facet { center: self.facet_center(cell, step), support })
        })
    }

    /// What `check` says of the nodes.
    fn size(&self, records: &Records) -> String {
        format!("{} nodes in the body, {} apart", records.count_in_use(), number(self.mesh.domain.cell))
    }

    fn fact(&self) -> (&'static str, String) {
        let shear = self.specimen.material.shear_modulus();
        let lambda = self.specimen.material.lame_ratio() * shear;
        ("material", format!("shear modulus {}, lambda {}, in plane strain", number(shear), number(lambda)))
    }
}
