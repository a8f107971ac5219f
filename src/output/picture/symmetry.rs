//! Pictures of the whole model, from the part of it between its `Symmetry` faces.

use glam::{DAffine3, DVec3};

use super::brick_directory::{Plane, ViewedRegion};
use super::bricks::Channel;
use crate::case::{Domain, Field, FieldPart, Image, ImageKind, Side};
use crate::geometry::{Bounds, DrawnBody};

/// The position that kernels are given for a plane that is not there, in cells.
const FAR_AWAY: f32 = 1e9;

#[derive(Clone, Copy)]
struct SymmetryPlane {
    side: Side,
    /// Its coordinate along the axis of `side`.
    position: f64,
}

#[derive(Clone, Default)]
pub struct SymmetryPlanes(Vec<SymmetryPlane>);

/// Whether a mirror that is normal to `axis` changes the sign of a channel.
/// `None` for a component at a slant to the mirror, whose image is another component.
fn changes_sign((field, part): Channel, axis: usize) -> Option<bool> {
    let is_axial = field == Field::Vorticity;
    match part {
        _ if field.is_uncertainty() => Some(false),
        FieldPart::Whole => Some(false),
        FieldPart::Component(n) => {
            // A scalar is its own first component.
            let name = field.component_names().get(n).copied().unwrap_or_default();
            let indices = name.bytes().filter(|&index| index == b"xyz"[axis]).count();
            Some((indices == 1) != is_axial)
        }
        FieldPart::Along(direction) => (direction[axis] == 0.0).then_some(is_axial),
    }
}

impl SymmetryPlanes {
    pub fn new(sides: &[Side], domain: &Domain) -> Self {
        Self(sides.iter().map(|&side| SymmetryPlane { side, position: domain.face_at(side) }).collect())
    }

    /// The planes that `image` is mirrored in: those that its box reaches.
    pub fn of_image(&self, image: &Image, domain: &Domain) -> Self {
        let paints = match &image.kind {
            ImageKind::Slice { cut, .. } => vec![cut.paint],
            ImageKind::View(view) => view.paints().into_iter().flatten().collect(),
        };
        let is_used = |&SymmetryPlane { side, position }: &SymmetryPlane| {
            let gap = image.bounds[usize::from(side.is_high())][side.axis()] - position;
            gap.abs() < 0.01 * domain.finest_cell()
                && paints.iter().all(|paint| changes_sign((paint.field, paint.part), side.axis()).is_some())
        };
        Self(self.0.iter().copied().filter(is_used).collect())
    }

    /// The maps from the domain to each of its images, the identity first. Each is its own inverse.
    fn reflections(&self) -> Vec<DAffine3> {
        let mut all = vec![DAffine3::IDENTITY];
        for &SymmetryPlane { side, position } in &self.0 {
            let normal = DVec3::AXES[side.axis()];
            let mirror = DAffine3::from_translation(2.0 * position * normal) * DAffine3::from_scale(1.0 - 2.0 * normal);
            all.extend(all.clone().into_iter().map(|other| mirror * other));
        }
        all
    }

    /// The box round `bounds` and its images.
    pub fn whole(&self, bounds: Bounds) -> Bounds {
        self.reflections().into_iter().map(|reflection| bounds.transformed(reflection)).fold(bounds, Bounds::union)
    }

    /// `bodies` and their mirror images.
    pub fn with_images<'a>(&self, bodies: &[DrawnBody<'a>]) -> Vec<DrawnBody<'a>> {
        let mut all = Vec::new();
        for reflection in self.reflections() {
            all.extend(bodies.iter().map(|body| DrawnBody { placement: reflection * body.placement, ..*body }));
        }
        all
    }

    /// The parts of the domain that `regions` of the whole model are images of.
    pub fn fold(&self, regions: &[ViewedRegion], domain: &Domain) -> Vec<ViewedRegion> {
        if self.0.is_empty() {
            return regions.to_vec();
        }
        let inside = Bounds::of_domain(domain);
        let mut folded = Vec::new();
        for reflection in self.reflections() {
            for region in regions {
                let bounds = region.bounds.transformed(reflection);
                let plane = region.plane.map(|plane| Plane {
                    normal: reflection.transform_vector3(plane.normal),
                    through: reflection.transform_point3(plane.through),
                });
                if bounds.overlaps(&inside) {
                    folded.push(ViewedRegion { bounds: bounds.intersection(inside), plane });
                }
            }
        }
        folded
    }

    /// The low and the high plane along each axis, in cells of level 0.
    pub fn in_cells(&self, domain: &Domain) -> [[f32; 3]; 2] {
        let mut planes = [[-FAR_AWAY; 3], [FAR_AWAY; 3]];
        for &SymmetryPlane { side, position } in &self.0 {
            planes[usize::from(side.is_high())][side.axis()] =
                ((position - domain.min[side.axis()]) / domain.cell) as f32;
        }
        planes
    }
}

/// For each axis, a bit for each of `channels` that changes its sign in a mirror normal to it.
pub fn odd_channels(channels: &[Channel]) -> [u32; 3] {
    let mut masks = [0; 3];
    for (axis, mask) in masks.iter_mut().enumerate() {
        for (n, &channel) in channels.iter().enumerate() {
            if changes_sign(channel, axis) == Some(true) {
                *mask |= 1 << n;
            }
        }
    }
    masks
}
