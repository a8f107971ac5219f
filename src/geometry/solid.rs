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

fn earlier(a: &Crossing, b: &Crossing) -> std::cmp::Ordering {
    a.t.total_cmp(&b.t)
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
    Union(Vec<Solid>),
    /// Surfaces closer together than `gap` count as one.
    Outside {
        inner: Box<Solid>,
        gap: f64,
    },
}

/// The range of t in which `offset + t * step` is within `radius` of the origin.
fn ball_span(offset: DVec3, step: DVec3, radius: f64) -> Option<(f64, f64)> {
    let a = step.length_squared();
    let b = offset.dot(step);
    let c = offset.length_squared() - radius * radius;
    if a == 0.0 {
        return (c < 0.0).then_some((f64::NEG_INFINITY, f64::INFINITY));
    }
    let root = (b * b - a * c).sqrt();
    (root >= 0.0).then(|| ((-b - root) / a, (root - b) / a))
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
                Self::Union(parts.iter().map(|part| Self::load(part, domain)).collect::<Result<_>>()?)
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
            Self::Union(parts) => parts.iter().map(Self::bounds).fold(Bounds::EMPTY, Bounds::union),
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

    /// Makes shells of the meshes that are wide open, or with `all`, of every one that is not closed.
    pub fn open_shells(&mut self, all: bool) {
        match self {
            Self::Mesh(mesh) => mesh.open_shells(all),
            Self::Repeat(Repeat { inner, .. }) | Self::Ring(Ring { inner, .. }) => inner.open_shells(all),
            Self::Union(parts) => {
                for part in parts {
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
        matches!(self, Self::Sphere { .. } | Self::Box(_) | Self::Cylinder { .. }).then(|| self.bounds().center())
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
            Self::Union(parts) => parts.iter().any(|part| part.contains(point)),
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
            Self::Union(parts) => parts.iter().map(|part| part.cover(bounds)).max().unwrap_or(Cover::Empty),
            Self::Outside { inner, .. } => match inner.cover(bounds) {
                Cover::Empty => Cover::Full,
                Cover::Partial => Cover::Partial,
                Cover::Full => Cover::Empty,
            },
        }
    }

    /// For a convex shape, where the line through `segment` enters and leaves it.
    fn span(&self, segment: &Segment) -> Option<(f64, f64)> {
        match self {
            &Self::Sphere { center, radius } => ball_span(segment.from - center, segment.step, radius),
            Self::Box(bounds) => bounds.span(segment),
            &Self::Cylinder { from, axis, length, radius } => {
                let offset = segment.from - from;
                let step = segment.step;
                let tube = ball_span(offset.reject_from_normalized(axis), step.reject_from_normalized(axis), radius)?;
                let along = Segment { from: DVec3::X * offset.dot(axis), step: DVec3::X * step.dot(axis) };
                let caps = Bounds { min: DVec3::ZERO, max: DVec3::X * length }.span(&along)?;
                let enter = tube.0.max(caps.0);
                let leave = tube.1.min(caps.1);
                (enter <= leave).then_some((enter, leave))
            }
            _ => None,
        }
    }

    /// For a convex shape, the normal at a point of its surface.
    fn normal(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Box(bounds) => DVec3::AXES[(point - bounds.min).abs().min((point - bounds.max).abs()).min_position()],
            &Self::Cylinder { from, axis, length, radius } => {
                let along = (point - from).dot(axis);
                let outward = (point - from).reject_from_normalized(axis);
                if (outward.length() - radius).abs() < along.abs().min((along - length).abs()) { outward } else { axis }
            }
            _ => point - self.bounds().center(),
        }
    }

    /// Adds every place where `segment` crosses the surface of a part, buried or not.
    pub(super) fn crossings(&self, segment: &Segment, found: &mut Vec<Crossing>) {
        match self {
            Self::Implicit { level, finest } => {
                let _ = implicit::crossings(level, *finest, segment, &mut |crossing| {
                    found.push(crossing);
                    ControlFlow::<()>::Continue(())
                });
            }
            Self::Mesh(mesh) => {
                let _ = mesh.tree.crossings(segment, |crossing| {
                    found.push(crossing);
                    ControlFlow::Continue(())
                });
            }
            Self::Voxels(image) => image.crossings(segment, found),
            Self::Repeat(repeat) => {
                for shift in repeat.shifts(&segment.bounds()) {
                    repeat.inner.crossings(&segment.moved(-shift), found);
                }
            }
            Self::Ring(ring) => ring.crossings(segment, found),
            Self::Union(parts) => {
                for part in parts {
                    part.crossings(segment, found);
                }
            }
            Self::Outside { inner, .. } => inner.crossings(segment, found),
            _ => {
                let Some((enter, leave)) = self.span(segment) else { return };
                for t in [enter, leave] {
                    if (0.0..=1.0).contains(&t) {
                        found.push(Crossing { t, normal: self.normal(segment.at(t)) });
                    }
                }
            }
        }
    }

    /// Where `segment`, which starts in the fluid, first meets the surface.
    pub fn first_hit(&self, segment: &Segment, slack: Slack) -> Option<Crossing> {
        let all = || {
            let mut found = Vec::new();
            self.crossings(segment, &mut found);
            found.into_iter()
        };
        match self {
            Self::Union(parts) => parts.iter().filter_map(|part| part.first_hit(segment, slack)).min_by(earlier),
            Self::Implicit { level, finest } => {
                implicit::crossings(level, *finest, segment, &mut ControlFlow::Break).break_value()
            }
            // Where two pipes join, the surface of one runs through the fluid of the other and is no wall.
            Self::Outside { gap, .. } => {
                let leads_in = |t: f64| self.contains(segment.at(t + gap / segment.step.length()));
                all().filter(|crossing| !slack.hides(crossing) && leads_in(crossing.t)).min_by(earlier)
            }
            _ => all().min_by(earlier),
        }
    }
}
