//! Where a step from a cell leads, given what the faces of the box do.

use glam::{IVec3, UVec3};

use crate::case::Side;

/// What a side of the domain does to a link that reaches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SideTopology {
    /// The link comes back in through the opposite side.
    Periodic,
    /// The link is reflected.
    Mirror,
    /// The link ends, but the bodies are taken to go on beyond the side as they are on it.
    Open,
    Closed,
}

/// A box of cells, and what each of its sides does to a link.
#[derive(Clone, Copy, Debug)]
pub struct Topology {
    pub cells: UVec3,
    pub faces: [SideTopology; 6],
}

/// The far end of a link.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub cell: UVec3,
    /// The direction of travel on arrival, which a mirror changes.
    pub step: IVec3,
}

impl Topology {
    /// Whether a step from `cell` passes through no face.
    pub fn stays_inside(&self, cell: UVec3, step: IVec3) -> bool {
        cell.wrapping_add_signed(step).cmplt(self.cells).all()
    }

    /// The faces that a step from `cell` passes through.
    pub fn crossed(&self, cell: UVec3, step: IVec3) -> impl Iterator<Item = Side> + use<> {
        let next = cell.as_ivec3() + step;
        let cells = self.cells.as_ivec3();
        (0..3)
            .filter(move |&axis| !(0..cells[axis]).contains(&next[axis]))
            .map(move |axis| Side::new(axis, step[axis] > 0))
    }

    /// Whether the step passes through a face that is not periodic.
    pub fn leaves(&self, cell: UVec3, step: IVec3) -> bool {
        !self.stays_inside(cell, step)
            && self.crossed(cell, step).any(|side| self.faces[side as usize] != SideTopology::Periodic)
    }

    /// The topology along which to look for walls: beyond an opening lies the mirror image of what is before it.
    pub fn for_walls(&self) -> Self {
        Self {
            cells: self.cells,
            faces: self.faces.map(|face| if face == SideTopology::Open { SideTopology::Mirror } else { face }),
        }
    }

    #[inline]
    pub fn follow(&self, cell: UVec3, step: IVec3) -> Option<Arrival> {
        if self.stays_inside(cell, step) {
            Some(Arrival { cell: cell.wrapping_add_signed(step), step })
        } else {
            self.follow_through_faces(cell, step)
        }
    }

    fn follow_through_faces(&self, cell: UVec3, step: IVec3) -> Option<Arrival> {
        let mut next = cell.as_ivec3() + step;
        let mut turned = step;
        for side in self.crossed(cell, step) {
            let axis = side.axis();
            match self.faces[side as usize] {
                SideTopology::Periodic => next[axis] = next[axis].rem_euclid(self.cells[axis] as i32),
                SideTopology::Mirror => {
                    next[axis] = cell[axis] as i32;
                    turned[axis] = -step[axis];
                }
                SideTopology::Open | SideTopology::Closed => return None,
            }
        }
        Some(Arrival { cell: next.as_uvec3(), step: turned })
    }
}
