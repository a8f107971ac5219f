//! A shape prepared for geometric queries: point containment, box overlap and ray casts.

use std::ops::ControlFlow;

use glam::{BVec3, DVec3};

use super::bounds::{Bounds, Segment};
use super::crossing::{Cover, Crossing};
use super::image::VoxelImage;
use super::implicit;
use super::mesh::Mesh;
use super::repeat::Repeat;
use super::ring::Ring;
use super::solid_tree::SolidTree;
use crate::case::{Domain, Expr, Sector, Shape};
use crate::error::Result;

/// Where along a segment the wall of an enclosure does not count, so that a duct that ends just on a face of the
/// domain is open there.
#[derive(Clone, Copy)]
pub struct Slack {
    /// The fractions of the segment that are ignored at its two ends.
    pub start: f64,
    pub end: f64,
    /// The axes that such a face can be normal to. A wall that only crosses the face counts everywhere.
    pub axes: BVec3,
}

impl Slack {
    pub const NONE: Self = Self { start: 0.0, end: 0.0, axes: BVec3::FALSE };

    fn hides(&self, crossing: &Crossing) -> bool {
        let across_face = DVec3::select(self.axes, crossing.normal, DVec3::ZERO);
        !(self.start..=1.0 - self.end).contains(&crossing.t) && across_face.length() > 0.99 * crossing.normal.length()
    }
}

/// A [`Shape`] with its files read and its search structures built.
pub enum Solid {
    Sphere {
        center: DVec3,
        radius: f64,
    },
    Box(Bounds),
    Cylinder {
        from: DVec3,
        axis: DVec3,
        length: f64,
        radius: f64,
    },
    /// A feature thinner than `finest` can be missed.
    Implicit {
        level: Expr,
        finest: f64,
    },
    Mesh(Mesh),
    Voxels(VoxelImage),
    Repeat(Repeat),
    Ring(Ring),
    /// All that is further than `margin` from a sector. It has no cells, and no wall either.
    OutsideSector {
        sector: Sector,
        margin: f64,
    },
    Union(SolidTree<Vec<Solid>>),
    /// Surfaces closer together than `gap` count as one.
    Outside {
        inner: Box<Solid>,
        gap: f64,
    },
}

impl Solid {
    pub fn new(shape: &Shape, domain: &Domain, warnings: &mut Vec<String>) -> Result<Self> {
        let solid = Self::load(shape, domain)?;
        warnings.extend(solid.warnings(false));
        Ok(solid)
    }

    /// Reads the files of `shape`. Unlike [`Self::new`], it leaves the [`warnings`](Self::warnings) to the caller.
    pub fn load(shape: &Shape, domain: &Domain) -> Result<Self> {
        Ok(match shape {
            &Shape::Sphere { center, radius } => Self::Sphere { center, radius },
            &Shape::Box { min, max } => Self::Box(Bounds { min, max }),
            &Shape::Cylinder { from, to, radius } => {
                Self::Cylinder { from, axis: (to - from).normalize(), length: from.distance(to), radius }
            }
            Shape::Implicit(level, place) => {
                let finest = domain.finest_cell() / 32.0;
                implicit::check(level, finest, place, domain)?;
                Self::Implicit { level: level.clone(), finest }
            }
            Shape::Mesh(mesh) => Self::Mesh(Mesh::load(mesh, domain)?),
            Shape::Voxels(image) => Self::Voxels(VoxelImage::load(image, domain)?),
            Shape::Repeat { shape, spacing, count, place } => {
                let count = count.map(|count| count.as_dvec3());
                Self::Repeat(Repeat::new(Self::load(shape, domain)?, *spacing, count, domain, place)?)
            }
            Shape::Ring { shape, axis, through, angles } => {
                Self::Ring(Ring::new(Self::load(shape, domain)?, *axis, *through, angles))
            }
            Shape::Union(parts) => {
                Self::Union(SolidTree::new(parts.iter().map(|part| Self::load(part, domain)).collect::<Result<_>>()?))
            }
            Shape::Outside(inner) => {
                Self::Outside { inner: Box::new(Self::load(inner, domain)?), gap: 2e-4 * domain.finest_cell() }
            }
        })
    }

    /// The meshes, images and primitives that it is built from.
    fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Repeat(Repeat { inner, .. }) | Self::Ring(Ring { inner, .. }) | Self::Outside { inner, .. } => {
                inner.leaves()
            }
            Self::Union(parts) => parts.iter().flat_map(Self::leaves).collect(),
            _ => vec![self],
        }
    }

    /// Warnings about the defects of its files.
    pub fn warnings(&self, is_shell: bool) -> Vec<String> {
        let of_leaf = |leaf: &Self| match leaf {
            Self::Mesh(mesh) => mesh.warnings(is_shell),
            Self::Voxels(image) => image.warnings.clone(),
            _ => Vec::new(),
        };
        self.leaves().into_iter().flat_map(of_leaf).collect()
    }

    /// How its files were read, as (label, text).
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let of_leaf = |leaf: &Self| match leaf {
            Self::Mesh(mesh) => Some(("mesh", mesh.fact()?)),
            Self::Voxels(image) => Some(("image", image.fact.clone())),
            _ => None,
        };
        self.leaves().into_iter().filter_map(of_leaf).collect()
    }

    pub fn bounds(&self) -> Bounds {
        match self {
            &Self::Sphere { center, radius } => Bounds { min: center - radius, max: center + radius },
            Self::Box(bounds) => *bounds,
            &Self::Cylinder { from, axis, length, radius } => Bounds::of([from, from + axis * length])
                .grown(radius * (1.0 - axis * axis).max(DVec3::ZERO).map(f64::sqrt)),
            Self::Mesh(mesh) => mesh.tree.bounds(),
            Self::Voxels(image) => image.bounds(),
            Self::Repeat(repeat) => repeat.bounds(),
            Self::Ring(ring) => ring.bounds(),
            Self::Union(parts) => parts.bounds(),
            Self::Outside { inner, .. } => inner.bounds_of_outside(),
            Self::Implicit { .. } | Self::OutsideSector { .. } => Bounds::EVERYWHERE,
        }
    }

    /// An intersection is the outside of a union of outsides, and lies within the bounds of each part.
    fn bounds_of_outside(&self) -> Bounds {
        match self {
            Self::Outside { inner, .. } => inner.bounds(),
            Self::Union(parts) => {
                parts.iter().map(Self::bounds_of_outside).fold(Bounds::EVERYWHERE, Bounds::intersection)
            }
            _ => Bounds::EVERYWHERE,
        }
    }

    /// A box outside which every query finds nothing: the bounds, and the buried surfaces of an intersection's parts.
    pub(super) fn extent(&self) -> Bounds {
        self.bounds().union(self.surface_bounds())
    }

    fn surface_bounds(&self) -> Bounds {
        match self {
            Self::Outside { inner, .. } => inner.surface_bounds(),
            Self::Union(parts) => parts.iter().map(Self::surface_bounds).fold(Bounds::EMPTY, Bounds::union),
            _ => self.bounds(),
        }
    }

    /// Makes shells of the meshes that are wide open, or with `all`, of every one that is not closed.
    pub fn open_shells(&mut self, all: bool) {
        match self {
            Self::Mesh(mesh) => mesh.open_shells(all),
            Self::Repeat(Repeat { inner, .. }) | Self::Ring(Ring { inner, .. }) => inner.open_shells(all),
            Self::Union(parts) => {
                for part in parts.solids_mut() {
                    part.open_shells(all);
                }
            }
            _ => {}
        }
    }

    /// Whether it is written as the outside of something, and so has no bounds.
    pub fn is_enclosure(&self) -> bool {
        match self {
            Self::Outside { inner, .. } => !inner.is_enclosure(),
            Self::Union(parts) => parts.iter().any(Self::is_enclosure),
            _ => false,
        }
    }

    /// Whether it lies round the fluid of `domain`, and not in it.
    pub fn surrounds(&self, domain: &Domain) -> bool {
        let corners = Bounds::of_domain(domain).grown(DVec3::splat(-1e-3 * domain.cell)).flattened(domain).corners();
        self.is_enclosure() || corners.into_iter().all(|corner| self.contains(corner))
    }

    /// Whether it stands for a body.
    pub fn has_wall(&self) -> bool {
        !matches!(self, Self::OutsideSector { .. })
    }

    /// The centroid, where the shape gives it exactly.
    pub fn center(&self) -> Option<DVec3> {
        self.is_convex().then(|| self.bounds().center())
    }

    pub fn contains(&self, point: DVec3) -> bool {
        match self {
            Self::Implicit { level, .. } => level.eval(point, 0.0) < 0.0,
            Self::Mesh(mesh) => mesh.contains(point),
            Self::Voxels(image) => image.contains(point),
            Self::Repeat(repeat) => {
                repeat.shifts(&Bounds::of([point])).any(|shift| repeat.inner.contains(point - shift))
            }
            Self::Ring(ring) => ring.contains(point),
            Self::OutsideSector { sector, margin } => sector.distance(point) > *margin,
            Self::Union(parts) => parts.contains(point),
            Self::Outside { inner, .. } => !inner.contains(point),
            _ => self.span(&Segment { from: point, step: DVec3::ZERO }).is_some(),
        }
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        let convex = |misses: bool| {
            if misses {
                Cover::Empty
            } else if bounds.corners().into_iter().all(|corner| self.contains(corner)) {
                Cover::Full
            } else {
                Cover::Partial
            }
        };
        match self {
            &Self::Sphere { center, radius } => convex(center.clamp(bounds.min, bounds.max).distance(center) > radius),
            Self::Box(solid_box) => convex(!solid_box.overlaps(bounds)),
            &Self::Cylinder { from, axis, radius, .. } => {
                let from_axis = (bounds.center() - from).reject_from_normalized(axis).length();
                convex(!self.bounds().overlaps(bounds) || from_axis > radius + bounds.size().length() / 2.0)
            }
            Self::Implicit { level, .. } => match level.bounds(bounds.min, bounds.max) {
                range if range.low >= 0.0 => Cover::Empty,
                range if range.high < 0.0 => Cover::Full,
                _ => Cover::Partial,
            },
            Self::Mesh(mesh) => mesh.cover(bounds),
            Self::Voxels(image) => image.cover(bounds),
            Self::Repeat(repeat) if repeat.shifts(bounds).nth(64).is_some() => Cover::Partial,
            Self::Repeat(repeat) => {
                let copy = |shift: DVec3| repeat.inner.cover(&bounds.moved(-shift));
                repeat.shifts(bounds).map(copy).max().unwrap_or(Cover::Empty)
            }
            Self::Ring(ring) => ring.cover(bounds),
            Self::OutsideSector { sector, margin } => {
                let reach = (bounds.size() * (1.0 - DVec3::AXES[sector.axis])).length() / 2.0;
                match sector.distance(bounds.center()) - margin {
                    depth if depth > reach => Cover::Full,
                    depth if depth < -reach => Cover::Empty,
                    _ => Cover::Partial,
                }
            }
            Self::Union(parts) => parts.cover(bounds),
            Self::Outside { inner, .. } => match inner.cover(bounds) {
                Cover::Empty => Cover::Full,
                Cover::Partial => Cover::Partial,
                Cover::Full => Cover::Empty,
            },
        }
    }

    /// Adds every place where `segment` crosses the surface of a part, buried or not.
    pub(super) fn crossings(&self, segment: &Segment, found: &mut Vec<Crossing>) {
        self.visit_crossings(segment, &mut |crossing| found.push(crossing));
    }

    /// Calls `found` with each of the [`crossings`](Self::crossings).
    pub(super) fn visit_crossings(&self, segment: &Segment, found: &mut dyn FnMut(Crossing)) {
        let mut go_on = |crossing: Crossing| {
            found(crossing);
            ControlFlow::<()>::Continue(())
        };
        match self {
            Self::Implicit { level, finest } => {
                let _ = implicit::crossings(level, *finest, segment, &mut go_on);
            }
            Self::Mesh(mesh) => {
                let _ = mesh.tree.crossings(segment, go_on);
            }
            Self::Voxels(image) => image.visit_crossings(segment, found),
            Self::Repeat(repeat) => {
                for shift in repeat.shifts(&segment.bounds()) {
                    repeat.inner.visit_crossings(&segment.moved(-shift), found);
                }
            }
            Self::Ring(ring) => ring.visit_crossings(segment, found),
            Self::Union(parts) => {
                for part in parts.along(segment) {
                    parts[part].visit_crossings(segment, found);
                }
            }
            Self::Outside { inner, .. } => inner.visit_crossings(segment, found),
            _ => {
                let Some((enter, leave)) = self.span(segment) else { return };
                for t in [enter, leave] {
                    if (0.0..=1.0).contains(&t) {
                        found(Crossing { t, normal: self.normal(segment.at(t)) });
                    }
                }
            }
        }
    }

    /// The earliest of the crossings that `counts`.
    fn first_crossing(&self, segment: &Segment, counts: impl Fn(&Crossing) -> bool) -> Option<Crossing> {
        let mut first: Option<Crossing> = None;
        self.visit_crossings(segment, &mut |crossing| {
            if first.is_none_or(|known| crossing.is_before(&known)) && counts(&crossing) {
                first = Some(crossing);
            }
        });
        first
    }

    /// Where `segment`, which starts in the fluid, first meets the surface.
    pub fn first_hit(&self, segment: &Segment, slack: Slack) -> Option<Crossing> {
        match self {
            Self::Union(parts) => parts.first_hit(segment, slack),
            Self::Implicit { level, finest } => {
                implicit::crossings(level, *finest, segment, &mut ControlFlow::Break).break_value()
            }
            // Where two pipes join, the surface of one runs through the fluid of the other and is no wall.
            Self::Outside { gap, .. } => {
                let leads_in = |t: f64| self.contains(segment.at(t + gap / segment.step.length()));
                self.first_crossing(segment, |crossing| !slack.hides(crossing) && leads_in(crossing.t))
            }
            _ => self.first_crossing(segment, |_| true),
        }
    }
}
