//! Boxes of cells.

use std::ops::Range;

use glam::UVec3;

use crate::geometry::cells_between;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub origin: UVec3,
    pub size: UVec3,
}

impl Region {
    pub fn whole(cells: UVec3) -> Self {
        Self { origin: UVec3::ZERO, size: cells }
    }

    pub fn count(&self) -> u64 {
        self.size.as_u64vec3().element_product()
    }

    /// The part that is one cell thick, at `index` along `axis`.
    pub fn layer(mut self, axis: usize, index: u32) -> Self {
        self.origin[axis] = index;
        self.size[axis] = 1;
        self
    }

    /// The part in these layers along `axis`.
    pub fn within(mut self, axis: usize, layers: Range<u32>) -> Option<Self> {
        let start = layers.start.max(self.origin[axis]);
        let end = layers.end.min(self.origin[axis] + self.size[axis]);
        self.origin[axis] = start;
        self.size[axis] = end.saturating_sub(start);
        (start < end).then_some(self)
    }

    /// The cells `levels` coarser that cover this region.
    pub fn coarser(&self, levels: usize) -> Self {
        let origin = self.origin >> levels as u32;
        let last = (self.origin + self.size - 1) >> levels as u32;
        Self { origin, size: last - origin + 1 }
    }

    /// The cells `levels` finer that fill this region. `axes` is 1 along each axis of the domain.
    pub fn finer(&self, levels: usize, axes: UVec3) -> Self {
        Self { origin: self.origin << (axes * levels as u32), size: self.size << (axes * levels as u32) }
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let origin = self.origin.max(other.origin);
        let end = (self.origin + self.size).min(other.origin + other.size);
        origin.cmplt(end).all().then(|| Self { origin, size: end - origin })
    }

    /// Cell number `n`, in the order x, y, z.
    pub fn nth_cell(&self, n: u64) -> UVec3 {
        let size = self.size.as_u64vec3();
        self.origin + glam::U64Vec3::new(n % size.x, n / size.x % size.y, n / size.x / size.y).as_uvec3()
    }

    pub fn cells(&self) -> impl Iterator<Item = UVec3> + use<> {
        cells_between(self.origin, self.origin + self.size)
    }

    /// Pieces whose cells follow each other in the order x, y, z. With `margin` added on every side,
    /// none has more than `most` cells.
    pub fn pieces(&self, most: u64, margin: UVec3) -> impl Iterator<Item = Self> + use<> {
        let mut piece = UVec3::ONE;
        for axis in 0..3 {
            let others = (piece + 2 * margin).as_u64vec3().element_product() / u64::from(1 + 2 * margin[axis]);
            piece[axis] =
                (most / others).saturating_sub(2 * u64::from(margin[axis])).clamp(1, self.size[axis].into()) as u32;
            if piece[axis] < self.size[axis] {
                break;
            }
        }
        let Self { origin, size } = *self;
        cells_between(UVec3::ZERO, (size + piece - 1) / piece)
            .map(move |index| Self { origin: origin + index * piece, size: piece.min(size - index * piece) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_keep_the_order_and_the_limit() {
        let region = Region { origin: UVec3::new(1, 2, 3), size: UVec3::new(13, 7, 5) };
        for most in [27, 60, 150, 500, 700, 10_000] {
            for margin in [UVec3::ZERO, UVec3::ONE] {
                assert!(region.pieces(most, margin).flat_map(|piece| piece.cells()).eq(region.cells()));
                assert!(
                    region
                        .pieces(most, margin)
                        .all(|piece| u64::from((piece.size + 2 * margin).element_product()) <= most)
                );
            }
        }
    }
}
