//! The blocks that one level of a domain is cut into. Those on its high faces may be only partly inside.

use glam::{BVec3, IVec3, UVec3};

use super::Region;
use crate::case::Domain;
use crate::geometry::{BLOCK, Bits, SideTopology, cells_between};

#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    pub cells: UVec3,
    pub periodic: BVec3,
    /// 1 along each axis of the domain, so 0 along z in 2D.
    pub axes: UVec3,
}

/// The number of a step among the 27 to a cell's neighbours and to itself, x fastest.
pub fn neighbor_number(step: IVec3) -> usize {
    (step + 1).dot(IVec3::new(1, 3, 9)) as usize
}

/// A walk over the blocks along one axis, round the period if it has one.
#[derive(Clone, Copy)]
struct BlocksAlong {
    /// The present block, and where its first cell lies on the walk.
    key: u32,
    first: i32,
    /// The walk stops before this cell.
    end: i32,
    /// The cells of the domain along the axis.
    count: i32,
    is_empty: bool,
}

impl BlocksAlong {
    /// Goes on to the next block, and returns whether that is still part of the walk.
    fn advance(&mut self) -> bool {
        let to_face = self.count - (self.key * BLOCK) as i32;
        self.first += to_face.min(BLOCK as i32);
        self.key = if to_face > BLOCK as i32 { self.key + 1 } else { 0 };
        self.first < self.end
    }
}

impl Tiling {
    pub fn new(domain: &Domain, faces: &[SideTopology; 6]) -> Self {
        let periodic = BVec3::from_array([0, 1, 2].map(|axis| faces[2 * axis] == SideTopology::Periodic));
        Self { cells: domain.cells, periodic, axes: domain.axes() }
    }

    /// The tilings of level 0 and of every finer one.
    pub fn of_levels(domain: &Domain, faces: &[SideTopology; 6]) -> Vec<Self> {
        (0..=domain.finest).map(|level| Self::new(&domain.on_level(level), faces)).collect()
    }

    /// The cells of a whole block along each axis.
    pub fn block_size(&self) -> UVec3 {
        self.axes * (BLOCK - 1) + 1
    }

    pub fn block_cells(&self) -> u32 {
        self.block_size().element_product()
    }

    /// The number of blocks along each axis.
    pub fn counts(&self) -> UVec3 {
        (self.cells + (BLOCK - 1)) / BLOCK
    }

    pub fn region(&self, key: UVec3) -> Region {
        Region { origin: key * BLOCK, size: (self.cells - key * BLOCK).min(self.block_size()) }
    }

    /// The cells of a block that are in the domain.
    pub fn inside(&self, key: UVec3) -> Bits {
        Bits::between(UVec3::ZERO, self.region(key).size)
    }

    /// Each way to pick one of two along every axis, x fastest.
    pub fn corners(&self) -> impl Iterator<Item = UVec3> + use<> {
        cells_between(UVec3::ZERO, self.axes + 1)
    }

    /// The steps to a cell's neighbours and to itself, x fastest.
    pub fn steps(&self) -> impl Iterator<Item = IVec3> + use<> {
        let axes = self.axes;
        cells_between(UVec3::ZERO, 2 * axes + 1).map(move |offset| offset.as_ivec3() - axes.as_ivec3())
    }

    /// The cell of the domain that `cell` stands for, round periodic faces.
    #[inline]
    pub fn wrap(&self, cell: IVec3) -> Option<UVec3> {
        let cells = self.cells.as_ivec3();
        let is_inside = |cell: IVec3| cell.cmpge(IVec3::ZERO).all() && cell.cmplt(cells).all();
        let wrapped = if is_inside(cell) { cell } else { IVec3::select(self.periodic, cell.rem_euclid(cells), cell) };
        is_inside(wrapped).then(|| wrapped.as_uvec3())
    }

    /// The first cell of a block, moved just beyond the block along each axis on which `step` is not 0.
    /// `None` if that is outside the domain.
    pub fn cell_beyond(&self, key: UVec3, step: IVec3) -> Option<UVec3> {
        let Region { origin, size } = self.region(key);
        self.wrap(origin.as_ivec3() + IVec3::select(step.cmpgt(IVec3::ZERO), size.as_ivec3(), step))
    }

    /// [`Self::blocks_near`] along one axis.
    fn blocks_along(&self, axis: usize, region: Region, reach: u32) -> BlocksAlong {
        let count = self.cells[axis] as i32;
        let reach = (reach * self.axes[axis]) as i32;
        let mut start = region.origin[axis] as i32 - reach;
        let mut end = (region.origin + region.size)[axis] as i32 + reach;
        if !self.periodic.test(axis) {
            start = start.max(0);
            end = end.min(count);
        }
        let cell = start.rem_euclid(count) as u32;
        BlocksAlong { key: cell / BLOCK, first: start - (cell % BLOCK) as i32, end, count, is_empty: start >= end }
    }

    /// The blocks within `reach` cells of `region`, each with where its first cell lies as seen from there.
    /// Round a short periodic axis, a block may come more than once.
    pub fn blocks_near(&self, region: Region, reach: u32) -> impl Iterator<Item = (UVec3, IVec3)> + use<> {
        let starts = [0, 1, 2].map(|axis| self.blocks_along(axis, region, reach));
        let mut places = starts;
        let mut is_done = starts.iter().any(|start| start.is_empty);
        std::iter::from_fn(move || {
            if is_done {
                return None;
            }
            let [x, y, z] = places;
            is_done = true;
            for (place, start) in places.iter_mut().zip(&starts) {
                if place.advance() {
                    is_done = false;
                    break;
                }
                *place = *start;
            }
            Some((UVec3::new(x.key, y.key, z.key), IVec3::new(x.first, y.first, z.first)))
        })
    }
}
