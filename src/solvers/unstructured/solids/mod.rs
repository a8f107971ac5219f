//! Elastic solids in plane strain. Their two solvers share how a body is laid on its cells.

pub mod elastic;
pub mod hyperelastic;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{DVec2, IVec2, UVec3};
use rayon::prelude::*;

use super::{CartesianMesh, Records};
use crate::case::{Field, Material, Problem, Side, Specimen, Support};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::geometry::{Solid, cells_between};
use crate::solvers::HasRoom;
use crate::words::number;

pub const BYTES_PER_NODE: f64 = 220.0;
const FIELDS: [Field; 5] = [Field::Velocity, Field::Displacement, Field::Strain, Field::Stress, Field::VonMises];
/// The supports are numbered as the faces, then that of the other surface, then the patches.
const SURFACE: usize = 4;

/// The cells whose centres lie in a specimen.
struct SolidBody {
    specimen: Specimen,
    mesh: Arc<CartesianMesh>,
    patches: Vec<Solid>,
    warnings: Vec<String>,
}

impl SolidBody {
    /// Its nodes lie this share of the way across a cell.
    fn new(problem: &Problem, specimen: &Specimen, share: f64, has_room: HasRoom) -> Result<Self> {
        let domain = &problem.domain;
        let mut warnings = Vec::new();
        let mut filled = Vec::new();
        has_room(domain.wanted_cells)?;
        if let Some(shape) = &specimen.shape {
            let solid = Solid::new(shape, domain, &mut warnings)?;
            let cells = Vec::from_iter(cells_between(UVec3::ZERO, domain.cells));
            filled = cells.par_iter().map(|&cell| solid.contains(domain.center(cell))).collect();
            if !filled.contains(&true) {
                return Err(specimen
                    .place
                    .key("shape")
                    .error("holds the centre of no cell", "move it into the domain, or use smaller cells"));
            }
        }
        let patches =
            specimen.patches.iter().map(|patch| Solid::new(&patch.0, domain, &mut warnings)).collect::<Result<_>>()?;
        let mesh =
            CartesianMesh::new(domain, [0, 2].map(|side| specimen.faces[side].is_none()), vec![share], filled).into();
        let own = Self { specimen: specimen.clone(), mesh, patches, warnings };
        let mut is_used = vec![false; SURFACE + 1 + own.patches.len()];
        own.facets().for_each(|(_, support)| is_used[support] = true);
        // Faces come in pairs, so one may well be `Free` or `Held` and have no body on it. A periodic one has no support.
        let is_lost = |&number: &usize| {
            let is_given = number >= SURFACE || specimen.faces[number].is_some();
            !is_used[number] && (number > SURFACE || (is_given && !own.support(number).value.is_zero()))
        };
        let Some(lost) = (0..is_used.len()).find(is_lost) else { return Ok(own) };
        let remedy = match lost {
            ..SURFACE => "let the body reach that face, or give this to a patch",
            SURFACE => "it is for the surface of a `shape`, within the domain: give this to a face or a patch",
            _ => "let its `within` hold the middle of a cell's side there",
        };
        Err(own.support(lost).place.error("is on no part of the body's surface", remedy))
    }

    fn support(&self, number: usize) -> &Support {
        match number.checked_sub(SURFACE + 1) {
            Some(patch) => &self.specimen.patches[patch].1,
            None => {
                self.specimen.faces[..SURFACE].get(number).and_then(Option::as_ref).unwrap_or(&self.specimen.surface)
            }
        }
    }

    /// The middle of the side of a cell that `step` leaves it through.
    fn middle(&self, cell: IVec2, step: IVec2) -> DVec2 {
        self.mesh.domain.min.truncate() + (cell.as_dvec2() + 0.5 + 0.5 * step.as_dvec2()) * self.mesh.domain.cell
    }

    /// The number of the support on that side, if it is part of the surface.
    fn facet(&self, cell: IVec2, step: IVec2) -> Option<usize> {
        if !self.mesh.has_cell(cell) || self.mesh.has_cell(cell + step) {
            return None;
        }
        let side = Side::new(usize::from(step.x == 0), step.element_sum() > 0);
        let domain = &self.mesh.domain;
        let is_face = cell[side.axis()] == side.layer(domain.cells) as i32 && !self.mesh.wraps.test(side.axis());
        let patch = self.patches.iter().position(|patch| patch.contains(self.middle(cell, step).extend(0.0)));
        Some(patch.map_or(if is_face { side as usize } else { SURFACE }, |patch| SURFACE + 1 + patch))
    }

    /// The middle of each side of the surface, and its support.
    fn facets(&self) -> impl Iterator<Item = (DVec2, usize)> {
        let steps = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y];
        let sides = self.mesh.nodes().flat_map(move |cell| steps.map(|step| (cell, step)));
        let cells = self.mesh.domain.cells.truncate().as_ivec2();
        sides
            .filter(move |own| own.0.cmplt(cells).all())
            .filter_map(|(cell, step)| Some((self.middle(cell, step), self.facet(cell, step)?)))
    }

    fn size(&self, records: &Records) -> String {
        let used = records.column(2).iter().filter(|&&area| area >= 0.0).count();
        format!("{used} nodes in the body, {} apart", number(self.mesh.domain.cell))
    }

    fn fact(&self) -> (&'static str, String) {
        let material: Material = self.specimen.material;
        let shear = material.shear_modulus();
        let ratio = material.lame_ratio();
        ("material", format!("shear modulus {}, lambda {}, in plane strain", number(shear), number(ratio * shear)))
    }
}

/// Puts the largest displacement and von Mises stress, and returns them with the solver's own peak.
fn read_peaks(reports: &[Vec<f32>], put: Put) -> [f64; 3] {
    let peaks = [0, 1, 2].map(|n| reports.first().map_or(0.0, |peaks| f64::from(peaks[n])));
    put(&["max_displacement"], peaks[0]);
    put(&["max_von_mises"], peaks[1]);
    peaks
}
