//! The mesh as it stands in the tunnel, and the lengths that the tunnel is scaled by.

use glam::{DAffine3, DQuat, DVec3, UVec3};

use super::Tunnel;
use crate::case::{Domain, MeshFile, MeshShape, Place, Shape};
use crate::error::Result;
use crate::formats::mesh::Unit;
use crate::geometry::{self, Bounds, Cover, Solid, SurfaceSamples};
use crate::solvers::Obstacle;

/// How far a surface may lie from its mirror image, in widths. The facets of a symmetric shape are seldom symmetric.
/// Guarded by `a_half_model_is_cut_in_the_middle_and_must_be_symmetric`.
const MIRROR_TOLERANCE: f64 = 0.01;

pub struct TunnelBody {
    pub file: MeshFile,
    /// Metres per unit of the file.
    pub scale: f64,
    /// The unit that the file states, if `scale` comes from it.
    pub stated_unit: Option<Unit>,
    /// The mesh keeps its own coordinates, and turns about its middle: by this rotation, then by `translation`.
    pub rotation: DQuat,
    pub translation: DVec3,
    pub bounds: Bounds,
    pub solid: Solid,
    /// The extent along the wind.
    pub length: f64,
    /// √(height × span), or [`Obstacle::SLENDER`] times the longest side if that is more.
    pub width: f64,
    /// The width that sets the size of the recirculation. Behind a wide, thin body it is twice the thickness.
    pub wake_width: f64,
}

/// A box that holds `bounds`, for the geometry's functions that need one.
fn enclosing_domain(bounds: Bounds) -> Domain {
    let cell = bounds.size().max_element() / 8.0;
    let cells = UVec3::splat(10);
    let min = bounds.center() - 5.0 * cell;
    Domain::new(3, min, cell, cells)
}

impl TunnelBody {
    pub fn load(tunnel: &Tunnel) -> Result<Self> {
        let file = match tunnel.mesh.to_str().and_then(MeshFile::built_in) {
            Some(built_in) => built_in?,
            None => MeshFile::Disk(tunnel.mesh.clone()),
        };
        let name = tunnel.mesh.to_string_lossy().into_owned();
        let soup = file.read(&name)?;
        let stated_unit = if tunnel.scale.is_none() { soup.unit } else { None };
        let scale = tunnel.scale.or(stated_unit.map(|unit| unit.metres)).unwrap_or(1.0);
        let middle = geometry::extent(&soup, &name, DAffine3::from_scale(DVec3::splat(scale)))?.center();

        let up = tunnel.up.normal().as_dvec3();
        let rotation = DQuat::from_axis_angle(up, tunnel.yaw.to_radians())
            * DQuat::from_axis_angle(up.cross(tunnel.wind()), tunnel.angle.to_radians());
        let translation = middle - rotation * middle;
        let shape =
            MeshShape { name, file: file.clone(), scale: Some(scale), rotation, translation, place: Place::nowhere() };
        let bounds = geometry::extent(&soup, &shape.name, shape.placement(scale))?;
        drop(soup);
        // The run reports the mesh's defects.
        let solid = Solid::new(&Shape::Mesh(shape), &enclosing_domain(bounds), &mut Vec::new())?;

        let size = bounds.size();
        let height = size[tunnel.up.axis()];
        let span = size[tunnel.side_axis()];
        let frontal_side = (height * span).sqrt();
        Ok(Self {
            file,
            scale,
            stated_unit,
            rotation,
            translation,
            bounds,
            solid,
            length: size[tunnel.downwind.axis()],
            width: frontal_side.max(Obstacle::SLENDER * size.max_element()),
            wake_width: frontal_side.min(2.0 * height.min(span)),
        })
    }

    pub fn size(&self) -> DVec3 {
        self.bounds.size()
    }

    pub fn reference_length(&self) -> f64 {
        self.length.max(self.width)
    }

    /// The fraction of the surface that has no mirror image in the body's middle plane normal to `axis`.
    pub fn asymmetry(&self, axis: usize) -> f64 {
        let Some(surface_samples) = SurfaceSamples::rough(&self.solid, &enclosing_domain(self.bounds)) else {
            return 0.0;
        };
        let tolerance = DVec3::splat(MIRROR_TOLERANCE * self.width);
        let mut whole = 0.0;
        let mut unmatched = 0.0;
        for sample in &surface_samples.samples {
            let mut image = sample.point;
            image[axis] = 2.0 * self.bounds.center()[axis] - image[axis];
            whole += sample.area;
            if self.solid.cover(&Bounds::of([image]).grown(tolerance)) != Cover::Partial {
                unmatched += sample.area;
            }
        }
        unmatched / f64::max(whole, f64::MIN_POSITIVE)
    }
}
