//! The box of cells, and its six faces.

use glam::{DVec3, IVec3, UVec3};
use indexmap::IndexMap;
use serde::Deserialize;

use super::Defaults;
use super::scope::Key;
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawDomain {
    min: Vec<Num>,
    max: Vec<Num>,
    cell: Num,
}

/// A box of cubic cells. Along an axis that it lacks, a domain is one cell deep, with its centres at 0.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub dimensions: usize,
    pub min: DVec3,
    pub cell: f64,
    pub cells: UVec3,
    /// How many cells the case asks for, even if that is more than `cells` can hold.
    pub wanted_cells: f64,
    /// The finest level of refinement. Each level halves the cell.
    pub finest: usize,
    /// The size of the box minus that of its cells. It is zero except in the off-lattice models.
    pub rest: DVec3,
    /// The release whose rules voxelise bodies and choose the numerics.
    pub defaults: Defaults,
}

/// A face of the domain.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    XMin,
    XMax,
    YMin,
    YMax,
    ZMin,
    ZMax,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Axis {
    X,
    Y,
    Z,
}

/// 1 along each of the first `dimensions` axes, and else 0.
pub fn axes_of(dimensions: usize) -> DVec3 {
    DVec3::from_array([0, 1, 2].map(|axis| if axis < dimensions { 1.0 } else { 0.0 }))
}

impl Side {
    pub const ALL: [Self; 6] = [Self::XMin, Self::XMax, Self::YMin, Self::YMax, Self::ZMin, Self::ZMax];

    pub fn new(axis: usize, high: bool) -> Self {
        Self::ALL[2 * axis + usize::from(high)]
    }

    pub fn axis(self) -> usize {
        self as usize / 2
    }

    pub fn is_high(self) -> bool {
        self as usize % 2 == 1
    }

    pub fn opposite(self) -> Self {
        Self::new(self.axis(), !self.is_high())
    }

    /// The outward normal.
    pub fn normal(self) -> IVec3 {
        IVec3::AXES[self.axis()] * if self.is_high() { 1 } else { -1 }
    }

    /// The index of the layer of `cells` that lies on this face.
    pub fn layer(self, cells: UVec3) -> u32 {
        if self.is_high() { cells[self.axis()] - 1 } else { 0 }
    }

    pub fn name(self) -> String {
        format!("{self:?}")
    }

    /// The entry for this side in the map at `key`.
    pub(super) fn key_in<'a>(self, key: &Key<'a>) -> Result<Key<'a>> {
        let dimensions = key.scope.dimensions;
        let key = key.key(&self.name());
        if self.axis() >= dimensions {
            let remedy = format!("remove it, or give `domain.min` a {}", words::AXES[self.axis()]);
            return Err(key.place.error(format!("is not a face of a {dimensions}D domain"), remedy));
        }
        Ok(key)
    }

    /// Reads a map of boundary conditions. A side that it leaves out gets `periodic`.
    pub(super) fn read_all<W, F: Clone>(
        key: &Key,
        raw: &IndexMap<Side, W>,
        periodic: F,
        read: impl Fn(&Key, &W) -> Result<F>,
    ) -> Result<[F; 6]> {
        let mut faces = Self::ALL.map(|_| periodic.clone());
        for (&side, face) in raw {
            let key = side.key_in(key)?;
            let opposite = side.opposite();
            if !raw.contains_key(&opposite) {
                let remedy = format!("add `{opposite:?}`, or leave both out to make them periodic");
                return Err(key.place.error("has no opposite face", remedy));
            }
            faces[side as usize] = read(&key, face)?;
        }
        Ok(faces)
    }
}

/// How a model lays its cells in the case's box.
#[derive(Clone, Copy)]
pub struct CellLayout<'a> {
    /// The case's cell is cut into this many along each axis.
    pub subdivision: f64,
    /// The sides that pass through the centres of a layer of cells.
    pub on_nodes: &'a [Side],
    /// Whether the box keeps its exact size. Otherwise it is rounded to whole cells.
    pub is_exact: bool,
}

impl RawDomain {
    pub fn dimensions(&self, place: &Place) -> Result<usize> {
        match self.min.len() {
            length @ 1..=3 => Ok(length),
            length => Err(place
                .key("min")
                .error(format!("has {length} components"), "give 1, 2 or 3: one for each dimension")),
        }
    }

    pub fn read(&self, key: &Key, layout: CellLayout, warnings: &mut Vec<String>) -> Result<Domain> {
        let CellLayout { subdivision, on_nodes, is_exact } = layout;
        let dimensions = key.scope.dimensions;
        let (mut min, mut max) = key.corners(&self.min, &self.max)?;
        let cell = key.key("cell").positive(&self.cell)? / subdivision;
        for side in on_nodes {
            let corner = if side.is_high() { &mut max } else { &mut min };
            *corner += side.normal().as_dvec3() * cell / 2.0;
        }
        let mut exact = (max - min) / cell;
        for axis in dimensions..3 {
            min[axis] = -cell / 2.0;
            exact[axis] = 1.0;
        }
        if exact.min_element() < 0.999 {
            let remedy = format!("the box is {} across; make the cell smaller", words::point(max - min, dimensions));
            return Err(key.key("cell").place.error("is larger than the domain", remedy));
        }
        let domain = Domain {
            dimensions,
            min,
            cell,
            cells: exact.round().as_uvec3(),
            wanted_cells: exact.round().element_product(),
            finest: 0,
            rest: if is_exact { (exact - exact.round()) * cell } else { DVec3::ZERO },
            defaults: key.scope.defaults,
        };
        if !is_exact && (exact - exact.round()).abs().max_element() > 1e-3 {
            warnings.push(format!(
                "the domain is not a whole number of cells, so `max` moved from {} to {}",
                words::point(max, dimensions),
                words::point(domain.max(), dimensions)
            ));
        }
        Ok(domain)
    }
}

impl Domain {
    /// A box of one level that is no part of a case file.
    pub fn new(dimensions: usize, min: DVec3, cell: f64, cells: UVec3) -> Self {
        let wanted_cells = cells.as_dvec3().element_product();
        Self { dimensions, min, cell, cells, wanted_cells, finest: 0, rest: DVec3::ZERO, defaults: Defaults::Release2 }
    }

    /// 1 along each axis that it has, and else 0.
    pub fn axes(&self) -> UVec3 {
        axes_of(self.dimensions).as_uvec3()
    }

    /// This box with its cells halved `level` times.
    pub fn on_level(&self, level: usize) -> Self {
        let cell = self.cell / f64::from(1 << level);
        let parts = UVec3::ONE << (self.axes() * level as u32);
        Self {
            min: DVec3::select(self.axes().cmpeq(UVec3::ONE), self.min, DVec3::splat(-cell / 2.0)),
            cell,
            cells: self.cells.saturating_mul(parts),
            wanted_cells: self.wanted_cells * parts.as_dvec3().element_product(),
            finest: self.finest.saturating_sub(level),
            ..*self
        }
    }

    /// This box with cells twice as large. An odd count of cells is rounded up.
    pub fn coarser(&self) -> Self {
        Self { cell: 2.0 * self.cell, cells: (self.cells + 1) / 2, ..*self }
    }

    /// A box from `min` to `max` or just beyond, with cells of the size `cell`.
    pub fn covering(&self, min: DVec3, max: DVec3, cell: f64) -> Self {
        let has = self.axes().cmpeq(UVec3::ONE);
        let cells = UVec3::select(has, ((max - min) / cell - 1e-6).ceil().as_uvec3().max(UVec3::ONE), UVec3::ONE);
        let min = DVec3::select(has, min, DVec3::splat(-cell / 2.0));
        let wanted_cells = cells.as_dvec3().element_product();
        Self { min, cell, cells, wanted_cells, finest: 0, rest: DVec3::ZERO, ..*self }
    }

    pub fn on_finest_level(&self) -> Self {
        self.on_level(self.finest)
    }

    pub fn finest_cell(&self) -> f64 {
        self.on_finest_level().cell
    }

    /// The cell that holds `point`, or the nearest one.
    pub fn cell_at(&self, point: DVec3) -> UVec3 {
        (self.in_cells(point) + 0.500_001).as_uvec3().min(self.cells - 1)
    }

    pub fn size(&self) -> DVec3 {
        self.cells.as_dvec3() * self.cell + self.rest
    }

    pub fn max(&self) -> DVec3 {
        self.min + self.size()
    }

    /// Where a face lies along its axis.
    pub fn face_at(&self, side: Side) -> f64 {
        (if side.is_high() { self.max() } else { self.min })[side.axis()]
    }

    pub fn count(&self) -> u64 {
        self.cells.as_dvec3().element_product() as u64
    }

    /// The volume of a cell; per unit of any length that the domain lacks.
    pub fn cell_volume(&self) -> f64 {
        self.cell.powi(self.dimensions as i32)
    }

    pub fn center(&self, cell: UVec3) -> DVec3 {
        self.min + (cell.as_dvec3() + 0.5) * self.cell
    }

    /// `point` in cells, such that the centre of cell (0, 0, 0) is the origin.
    pub fn in_cells(&self, point: DVec3) -> DVec3 {
        (point - self.min) / self.cell - 0.5
    }

    /// The cells and the weights of multilinear interpolation at `point`. Beyond the outer centres, the value is
    /// constant.
    pub fn around(&self, point: DVec3) -> impl Iterator<Item = (UVec3, f64)> + use<> {
        let at = self.in_cells(point).clamp(DVec3::ZERO, (self.cells - 1).as_dvec3());
        let cells = (0..8).map(move |corner| at.as_uvec3() + (UVec3::splat(corner) >> UVec3::new(0, 1, 2) & 1));
        cells
            .map(move |cell| (cell, (1.0 - (cell.as_dvec3() - at).abs()).element_product()))
            .filter(|&(_, weight)| weight > 0.0)
    }

    pub fn contains(&self, point: DVec3) -> bool {
        let slack = 1e-6 * self.cell;
        point.cmpge(self.min - slack).all() && point.cmple(self.max() + slack).all()
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        Side::ALL.into_iter().take(2 * self.dimensions)
    }

    /// Cell centres spread evenly over the domain, or their projections onto one face: up to `most` along each axis.
    /// They serve to sample an expression before the run, at a cost that does not grow with the grid.
    pub fn sample_points(&self, face: Option<Side>, most: u32) -> Vec<DVec3> {
        let along = |axis: usize| -> Vec<f64> {
            match face.filter(|side| side.axis() == axis) {
                Some(side) => vec![self.face_at(side)],
                None => {
                    let last = f64::from(self.cells[axis] - 1);
                    let gaps = (self.cells[axis] - 1).min(most - 1);
                    let index = |n: u32| (last * f64::from(n) / f64::from(gaps.max(1))).round();
                    (0..=gaps).map(|n| self.min[axis] + (index(n) + 0.5) * self.cell).collect()
                }
            }
        };
        let [xs, ys, zs] = [0, 1, 2].map(along);
        let row = |y: f64, z: f64| xs.iter().map(move |&x| DVec3::new(x, y, z));
        zs.iter().flat_map(|&z| ys.iter().flat_map(move |&y| row(y, z))).collect()
    }

    /// The corners, as messages show them.
    pub fn describe(&self) -> String {
        format!("{} to {}", words::point(self.min, self.dimensions), words::point(self.max(), self.dimensions))
    }
}
