//! A field on one layer of cells, averaged down as it is read so that it is never larger than its picture.

use glam::{DVec3, UVec2, Vec2};

use super::{Snapshot, sampler};
use crate::case::{Domain, Field, Slice};
use crate::error::Result;
use crate::grid::Region;

pub struct Plane {
    /// The axes that run to the right and upward.
    pub axes: [usize; 2],
    /// The cells along them.
    pub cells: UVec2,
    /// Where the middle of the layer is along its normal.
    position: f64,
    size: UVec2,
    /// For each bin: the sum of its fluid cells' values, how many those are, and how many cells it has in all.
    bins: Vec<[f32; 3]>,
}

impl Plane {
    pub fn read(slice: &Slice, snapshot: &Snapshot) -> Result<Self> {
        let (domain, normal) = (snapshot.domain.on_finest_level(), slice.layer.axis);
        let region = Region::whole(domain.cells).layer(normal, slice.layer.index);
        let axes = [[1, 2], [0, 2], [0, 1]][normal];
        let cells = UVec2::from_array(axes.map(|axis| domain.cells[axis]));
        let size = cells.min(picture_size(cells, slice.size));
        let bins = vec![[0.0; 3]; size.element_product() as usize];
        let mut plane = Self { axes, cells, position: domain.center(region.origin)[normal], size, bins };
        let shown = |value: &[f32]| slice.shown(value);
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            let middles = (0..size.element_product())
                .map(|bin| (UVec2::new(bin % size.x, bin / size.x).as_vec2() + 0.5) / size.as_vec2());
            let points: Vec<DVec3> = middles.map(|middle| plane.point(middle, &domain)).collect();
            for (bin, sampled) in plane.bins.iter_mut().zip(sampler::sample(
                snapshot,
                hierarchy,
                slice.field,
                &points,
                slice.field != Field::Level,
            )?) {
                // The edge of a body is as sharp on a coarse level as on the finest.
                let fluid = (0.5 + (sampled.fluid - 0.5) * (1 << (snapshot.domain.finest - sampled.level)) as f32)
                    .clamp(0.0, 1.0);
                *bin = [
                    if fluid > 0.0 { fluid * shown(&sampled.value[..slice.field.components()]) } else { 0.0 },
                    fluid,
                    1.0,
                ];
            }
            return Ok(plane);
        }
        snapshot.each_leaf(slice.field, region, &mut |_, cell, value| {
            let bin =
                UVec2::from_array(axes.map(|axis| cell[axis])).as_u64vec2() * size.as_u64vec2() / cells.as_u64vec2();
            let [sum, fluid, all] = &mut plane.bins[(bin.y * u64::from(size.x) + bin.x) as usize];
            (*sum, *fluid, *all) = (*sum + value.map_or(0.0, shown), *fluid + f32::from(value.is_some()), *all + 1.0);
        })?;
        Ok(plane)
    }

    /// The point of the domain that is given from 0 to 1 along each of the plane's axes.
    pub fn point(&self, at: Vec2, domain: &Domain) -> DVec3 {
        let mut point = DVec3::splat(self.position);
        self.axes
            .iter()
            .zip(at.to_array())
            .for_each(|(&axis, at)| point[axis] = domain.min[axis] + f64::from(at) * domain.size()[axis]);
        point
    }

    /// The value of every bin that has fluid.
    pub fn values(&self) -> Vec<f32> {
        self.bins.iter().filter(|bin| bin[1] > 0.0).map(|bin| bin[0] / bin[1]).collect()
    }

    /// The value and the share of fluid at a point, given from 0 to 1 along each axis.
    pub fn sample(&self, point: Vec2) -> (f32, f32) {
        let at = (point * self.size.as_vec2() - 0.5).clamp(Vec2::ZERO, (self.size - 1).as_vec2());
        let (mut sum, mut fluid) = (0.0, 0.0);
        for corner in [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE] {
            let weight = Vec2::select(corner.cmpeq(UVec2::ONE), at.fract(), 1.0 - at.fract()).element_product();
            let bin = (at.as_uvec2() + corner).min(self.size - 1);
            let [values, fluids, all] = self.bins[(bin.y * self.size.x + bin.x) as usize];
            (sum, fluid) = (sum + weight * values / all, fluid + weight * fluids / all);
        }
        (sum / fluid.max(f32::MIN_POSITIVE), fluid)
    }
}

/// The pixels that `cells` get if their longer side gets `longest`.
pub fn picture_size(cells: UVec2, longest: u32) -> UVec2 {
    (cells.as_dvec2() * f64::from(longest) / f64::from(cells.max_element())).round().as_uvec2().max(UVec2::ONE)
}
