//! The slip face, or plane of symmetry: specular reflection.

use glam::{IVec3, UVec3};
use serde::Serialize;

use super::rule::{FaceRule, LinkTreatment, Priority};
use crate::case::{DomainBc, Flow, Side};
use crate::gpu::Pass;
use crate::grid::lattice::Lattice;
use crate::grid::{Level, Slab};

pub const RULE: FaceRule = FaceRule { priority: Priority::Slip, links: LinkTreatment::Reflected, kernel: None };

/// One way in which a direction can meet slip faces at a slant.
#[derive(Serialize)]
struct Reflection {
    direction: usize,
    /// The part of the direction that runs along the faces.
    along: [i32; 3],
    /// The direction in which the cell that far along sends what comes back here.
    partner: usize,
}

/// The pass over a list of `LinkCell`s.
pub fn pass(flow: &Flow, lattice: &Lattice) -> Pass {
    let mut reflections = Vec::new();
    for direction in &lattice.directions {
        let c = direction.step();
        for axes in 1..8 {
            let across = c * IVec3::new(axes & 1, axes >> 1 & 1, axes >> 2);
            let meets_slip =
                |axis: usize| across[axis] != 0 && matches!(flow.face(Side::new(axis, c[axis] > 0)), DomainBc::Slip);
            if across != c && (0..3).all(|axis| axes >> axis & 1 == 0 || meets_slip(axis)) {
                let along = c - across;
                reflections.push(Reflection {
                    direction: direction.i,
                    along: along.to_array(),
                    partner: lattice.find(across - along),
                });
            }
        }
    }
    Pass::new("solvers/lbm/boundary/slip").with(&reflections)
}

/// Whether it is the thread of `cell` that reflects its link along `step`. Of the two cells that exchange, that is the
/// one which sends up the first axis; unless they are in different slabs, where each does it on its own copy.
pub fn reflects(level: &Level, slab: &Slab, cell: UVec3, step: IVec3) -> bool {
    let Some(arrival) = level.topology.follow(cell, step).filter(|to| level.is_active(to.cell)) else { return false };
    let along = (0..3).map(|axis| step[axis] + arrival.step[axis]).find(|&along| along != 0);
    along.is_some_and(|along| along > 0 || !slab.holds(arrival.cell))
}
