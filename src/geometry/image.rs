//! A voxel image as a solid.

use glam::{DVec3, IVec3, UVec3};

use super::bounds::{Bounds, Segment};
use super::crossing::{Cover, Crossing};
use super::mask::{Mask, cells_between};
use crate::case::{Domain, VoxelShape};
use crate::error::Result;
use crate::formats::DataType;
use crate::formats::voxels::{Array, Metadata};
use crate::words;

pub struct VoxelImage {
    solid: Mask,
    size: UVec3,
    origin: DVec3,
    /// The sides of a voxel. The single slice of a 2D case is as deep as it is wide.
    voxel: DVec3,
    /// A description of what was read, for the user to check.
    pub fact: String,
    pub warnings: Vec<String>,
}

/// The values that an image holds.
struct ValueRange {
    lowest: f64,
    highest: f64,
    /// The first three distinct values.
    distinct: Vec<f64>,
    not_numbers: u64,
    data_type: DataType,
}

/// The y and z of each row of `array`.
fn rows_of(array: &Array) -> impl Iterator<Item = UVec3> + use<> {
    cells_between(UVec3::ZERO, array.size().with_x(1))
}

impl ValueRange {
    const EMPTY: Self = Self {
        lowest: f64::INFINITY,
        highest: f64::NEG_INFINITY,
        distinct: Vec::new(),
        not_numbers: 0,
        data_type: DataType::UInt8,
    };

    fn add(&mut self, array: &Array) {
        self.data_type = array.data_type();
        for value in rows_of(array).flat_map(|row| array.row(row.y, row.z)) {
            self.lowest = self.lowest.min(value);
            self.highest = self.highest.max(value);
            if value.is_nan() {
                self.not_numbers += 1;
            } else if self.distinct.len() < 3 && !self.distinct.contains(&value) {
                self.distinct.push(value);
            }
        }
    }

    fn describe(&self) -> String {
        format!("from {} to {}", words::significant(self.lowest, 6), words::significant(self.highest, 6))
    }

    fn threshold(&self, shape: &VoxelShape) -> Result<f64> {
        match (shape.threshold, &self.distinct[..]) {
            (Some(threshold), _) => Ok(self.data_type.rounded(threshold)),
            (None, [a, b]) => Ok(a.midpoint(*b)),
            (None, [] | [_]) => {
                Err(shape.place.error("has one grey value everywhere", "check that it is the segmented image"))
            }
            (None, _) => Err(shape.place.error(
                format!("has more than two grey values, {}", self.describe()),
                "give the `threshold` between pore and solid",
            )),
        }
    }
}

/// Sets the voxels of `array` whose value `is_solid`, with its first slice at `first_z`.
fn segment(solid: &Mask, array: &Array, first_z: u32, is_solid: impl Fn(f64) -> bool) {
    let mut flags = Vec::new();
    for row in rows_of(array) {
        flags.clear();
        flags.extend(array.row(row.y, row.z).map(&is_solid));
        let mut start = row.with_z(first_z + row.z);
        for run in flags.chunk_by(bool::eq) {
            if run[0] {
                solid.fill(start, start + UVec3::new(run.len() as u32, 1, 1));
            }
            start.x += run.len() as u32;
        }
    }
}

/// A description of the segmented image, and the warnings about it.
fn report(
    shape: &VoxelShape,
    metadata: &Metadata,
    values: &ValueRange,
    threshold: f64,
    solid: &Mask,
    dimensions: usize,
) -> (String, Vec<String>) {
    let size = metadata.size;
    let name = &shape.name;
    let voxel_count = size.as_u64vec3().element_product();
    let solid_count = solid.count_in(0..voxel_count);
    let sides: Vec<String> = size.to_array()[..dimensions].iter().map(u32::to_string).collect();
    let solid_values =
        format!("{} {}", if shape.dark_is_solid { "up to" } else { "above" }, words::significant(threshold, 6));
    let mut warnings = Vec::new();
    if let Some(caveat) = &metadata.caveat {
        warnings.push(format!("image {name} {caveat}"));
    }
    if values.not_numbers > 0 {
        warnings.push(format!("image {name} has {} voxels that are not numbers (taken as dark)", values.not_numbers));
    }
    if solid_count == 0 || solid_count == voxel_count {
        let all = if solid_count == 0 { "no voxel" } else { "every voxel" };
        warnings.push(format!("{all} of image {name} is {solid_values}: its values run {}", values.describe()));
    }
    let fact = format!(
        "{name}: {} voxels of {:?}, {}; {}% are solid, those {solid_values}",
        sides.join(" x "),
        values.data_type,
        values.describe(),
        words::number(100.0 * solid_count as f64 / voxel_count as f64)
    );
    (fact, warnings)
}

impl VoxelImage {
    pub fn load(shape: &VoxelShape, domain: &Domain) -> Result<Self> {
        Self::read(shape, domain).map_err(|error| shape.place.blame(error))
    }

    /// Reads the image twice, first for the threshold and then to segment it, so that its values are never all in
    /// memory.
    fn read(shape: &VoxelShape, domain: &Domain) -> Result<Self> {
        let mut values = ValueRange::EMPTY;
        let metadata = shape.file.read(&mut |array, _| values.add(array))?;
        let size = metadata.size;
        if domain.dimensions == 2 && size.z > 1 {
            return Err(shape.place.error(format!("has {} slices, and the case is 2D", size.z), "give one slice"));
        }
        let threshold = values.threshold(shape)?;
        let solid = Mask::new(size);
        shape.file.read(&mut |array, first_z| {
            // The file may have grown since the first pass.
            if (array.size() + UVec3::Z * first_z).cmple(size).all() {
                segment(&solid, array, first_z, |value| (value > threshold) != shape.dark_is_solid);
            }
        })?;

        let (fact, warnings) = report(shape, &metadata, &values, threshold, &solid, domain.dimensions);

        let mut origin = shape.origin.unwrap_or(domain.min);
        let mut voxel = shape.voxel.unwrap_or(domain.cell) * metadata.aspect;
        if domain.dimensions == 2 {
            origin.z = -domain.cell / 2.0;
            voxel.z = domain.cell;
        }
        Ok(Self { solid, size, origin, voxel, fact, warnings })
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.origin, max: self.origin + self.size.as_dvec3() * self.voxel }
    }

    fn voxel_at(&self, point: DVec3) -> IVec3 {
        let at = ((point - self.origin) / self.voxel).clamp(DVec3::NEG_ONE, self.size.as_dvec3());
        // The cast rounds towards zero. Without SSE4, `floor` is a call into libm.
        IVec3::select(at.cmplt(DVec3::ZERO), IVec3::NEG_ONE, at.as_ivec3())
    }

    fn is_solid(&self, voxel: IVec3) -> bool {
        voxel.as_uvec3().cmplt(self.size).all() && self.solid.get(voxel.as_uvec3())
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.is_solid(self.voxel_at(point))
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        let first = self.voxel_at(bounds.min);
        let last = self.voxel_at(bounds.max);
        let is_like_first = |offset: UVec3| self.is_solid(first + offset.as_ivec3()) == self.is_solid(first);
        if !cells_between(UVec3::ZERO, (last - first + 1).as_uvec3()).all(is_like_first) {
            Cover::Partial
        } else if self.is_solid(first) {
            Cover::Full
        } else {
            Cover::Empty
        }
    }

    /// Walks the voxels that `segment` passes through (Amanatides and Woo 1987).
    pub fn visit_crossings(&self, segment: &Segment, found: &mut dyn FnMut(Crossing)) {
        let mut voxel = self.voxel_at(segment.from);
        let last = self.voxel_at(segment.at(1.0));
        while voxel != last {
            let step = (last - voxel).signum();
            let next_face = self.origin + (voxel + step.max(IVec3::ZERO)).as_dvec3() * self.voxel;
            let times =
                DVec3::select(step.cmpeq(IVec3::ZERO), DVec3::INFINITY, (next_face - segment.from) / segment.step);
            let axis = times.min_position();
            let was_solid = self.is_solid(voxel);
            voxel[axis] += step[axis];
            if self.is_solid(voxel) != was_solid {
                found(Crossing { t: times[axis], normal: DVec3::AXES[axis] });
            }
        }
    }
}
