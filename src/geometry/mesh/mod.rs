//! A mesh file as a solid, whatever its defects.
//!
//! A point is inside if its generalised winding number is above 1/2 (Jacobson et al. 2013). That closes holes and
//! cracks with a smooth film, and joins shells that overlap.

mod components;
mod fit;
mod orient;
mod tree;
mod triangle;
mod weld;

use glam::{DAffine3, DVec3};

pub use self::tree::{FacetInLeaf, MeshTree};
use self::triangle::Triangle;
use super::bounds::Bounds;
use super::crossing::Cover;
use crate::case::{Domain, MeshShape};
use crate::error::{Error, Result};
use crate::formats::mesh::{TriangleSoup, Unit};

/// Open components count as a solid with defects while the mean winding number just inside them is above this. A lower
/// value fills meshes with larger holes.
const MIN_SOLID_WINDING: f64 = 0.95;
/// A box whose winding number is this near to a whole number has no film over a hole in it. A wider tolerance
/// subdivides fewer boxes, and may miss a film.
/// Guarded by `a_flawed_sphere_is_still_that_sphere`.
const WHOLE_WINDING: f64 = 0.03;

/// What was wrong with a mesh, by count.
#[derive(Debug, Default)]
struct Defects {
    degenerate: usize,
    duplicates: usize,
    open_edges: usize,
    branching_edges: usize,
    reversed: usize,
    overlapping_shells: usize,
}

pub struct Mesh {
    pub tree: MeshTree,
    /// Whether every component is closed.
    watertight: bool,
    /// Whether each also has two sides. The winding number is then a whole number, which one ray can count.
    has_whole_winding: bool,
    /// Whether each connected component is closed.
    closed: Vec<bool>,
    name: String,
    defects: Defects,
    scaling: Scaling,
}

/// Where a mesh's scale comes from.
#[derive(Clone, Copy)]
enum Scaling {
    /// The case's `scale`, or 1.
    Given(f64),
    /// The unit that the file states is converted to metres.
    ToMetres(Unit),
    /// The scale is 1, since the file's unit makes no sense in the domain.
    UnitIgnored(Unit),
}

impl Scaling {
    fn choose(shape: &MeshShape, soup: &TriangleSoup, domain: &Domain) -> Result<Self> {
        let (None, Some(unit)) = (shape.scale, soup.unit) else { return Ok(Self::Given(shape.scale.unwrap_or(1.0))) };
        let unconverted = extent(soup, &shape.name, shape.placement(1.0))?;
        Ok(if fit::suits_unconverted(unconverted, unit, domain) {
            Self::UnitIgnored(unit)
        } else {
            Self::ToMetres(unit)
        })
    }

    fn scale(self) -> f64 {
        match self {
            Self::Given(scale) => scale,
            Self::ToMetres(unit) => unit.metres,
            Self::UnitIgnored(_) => 1.0,
        }
    }
}

impl Mesh {
    pub fn load(shape: &MeshShape, domain: &Domain) -> Result<Self> {
        let name = &shape.name;
        let soup = shape.file.read(name).map_err(|error| shape.place.key("path").blame(error))?;
        let scaling = Scaling::choose(shape, &soup, domain).map_err(|error| shape.place.blame(error))?;
        let placement = shape.placement(scaling.scale());
        let place = |corners: [DVec3; 3]| Triangle(corners.map(|corner| placement.transform_point3(corner)));
        let triangles = soup.triangles.into_iter().map(place).collect();
        let mut defects = Defects::default();
        let (facets, components) = components::connect(triangles, &mut defects);
        if facets.is_empty() {
            return Err(shape.place.blame(no_area(name)));
        }
        let mut tree = MeshTree::new(facets, vec![1.0; components.len()]);
        fit::check(shape, scaling.scale(), tree.bounds(), domain)?;
        orient::orient(&mut tree, &components, &mut defects);
        let closed: Vec<bool> = components.iter().map(|component| component.closed).collect();
        let watertight = !closed.contains(&false);
        let has_whole_winding = watertight && !components.iter().any(|component| component.is_one_sided);
        Ok(Self { tree, watertight, has_whole_winding, closed, name: name.clone(), defects, scaling })
    }

    /// Warnings about the mesh's defects. Open edges are no fault in a shell.
    pub fn warnings(&self, is_shell: bool) -> Vec<String> {
        let name = &self.name;
        let defects = &self.defects;
        let open_edges = if is_shell { 0 } else { defects.open_edges };
        let findings = [
            (open_edges, "open edges (cracks and holes are closed over; a lone sheet is a thin wall)"),
            (defects.branching_edges, "edges shared by more than two triangles"),
            (defects.reversed, "triangles wound inside out (turned over)"),
            (defects.degenerate, "degenerate triangles (dropped)"),
            (defects.duplicates, "duplicate triangles (dropped)"),
            (defects.overlapping_shells, "overlapping shells (joined)"),
        ];
        let found = findings.into_iter().filter(|&(count, _)| count > 0);
        let mut warnings: Vec<String> = found.map(|(count, what)| format!("mesh {name} has {count} {what}")).collect();
        if let Scaling::UnitIgnored(Unit { name: unit, .. }) = self.scaling {
            warnings.push(format!(
                "mesh {name} says that it is in {unit}, which in metres would be smaller than a cell, so its numbers are \
                 taken as they stand; `scale: 1` confirms that"
            ));
        }
        warnings
    }

    /// A line on the unit that the mesh was converted from, if any.
    pub fn fact(&self) -> Option<String> {
        let Scaling::ToMetres(unit) = self.scaling else { return None };
        Some(format!("{}: in {}, as the file says", self.name, unit.name))
    }

    /// Makes the open components enclose no volume, if `all` says so or their holes are too large to be defects.
    pub fn open_shells(&mut self, all: bool) {
        let facets = self.tree.facets();
        let step = 1e-6 * self.tree.bounds().size().length();
        let open =
            facets.iter().step_by(facets.len() / 5000 + 1).filter(|facet| !self.closed[facet.component as usize]);
        // Just inside a sound solid, the winding number is 1.
        let shortfall = |facet: &tree::Facet| {
            let middle = facet.triangle.centroid();
            let normal = facet.triangle.area_vector();
            let [front, back] = [step, -step].map(|side| self.tree.winding(middle + side * normal.normalize()));
            (MIN_SOLID_WINDING - front.max(back).min(1.0)) * normal.length()
        };
        if all || open.map(shortfall).sum::<f64>() > 0.0 {
            let signs =
                self.tree.signs().iter().zip(&self.closed).map(|(sign, &closed)| sign * if closed { 1.0 } else { 0.0 });
            self.tree.orient(signs.collect());
        }
    }

    /// The winding number, if one ray can count it.
    pub(super) fn winding_by_ray(&self, point: DVec3) -> Option<f64> {
        if self.has_whole_winding { self.tree.winding_by_ray(point) } else { None }
    }

    fn winding(&self, point: DVec3) -> f64 {
        self.winding_by_ray(point).unwrap_or_else(|| self.tree.winding(point))
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.tree.bounds().overlaps(&Bounds::of([point])) && self.winding(point) > 0.5
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        if !self.tree.bounds().overlaps(bounds) {
            return Cover::Empty;
        }
        if self.tree.may_touch(bounds) {
            return Cover::Partial;
        }
        let middle = self.winding(bounds.center());
        // The film over a hole has no triangle, but near it the winding number is far from whole. Away from
        // triangles that number is smooth on the scale of the box, so the corners show whether the film passes.
        let is_flat = |corner: DVec3| (self.tree.winding(corner) - middle).abs() < 0.5 * (middle - 0.5).abs();
        let is_uniform = self.watertight
            || (middle - middle.round()).abs() < WHOLE_WINDING
            || !self.tree.may_touch(&bounds.grown(bounds.size() / 4.0)) && bounds.corners().into_iter().all(is_flat);
        if !is_uniform {
            Cover::Partial
        } else if middle > 0.5 {
            Cover::Full
        } else {
            Cover::Empty
        }
    }
}

fn no_area(name: &str) -> Error {
    Error::input(format!("no triangle of {name} has any area")).help("export the mesh again")
}

/// The bounds of the mesh that messages call `name`, as `placement` puts it.
pub fn extent(soup: &TriangleSoup, name: &str, placement: DAffine3) -> Result<Bounds> {
    let with_area = soup.triangles.iter().filter(|&&corners| Triangle(corners).area_vector() != DVec3::ZERO);
    let bounds = Bounds::of(with_area.flatten().map(|&corner| placement.transform_point3(corner)));
    if bounds.min.is_finite() { Ok(bounds) } else { Err(no_area(name)) }
}
