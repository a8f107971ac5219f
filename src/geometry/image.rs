//! A voxel image as a solid: a stack of PNG or TIFF slices, or raw bytes.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use glam::{DVec3, IVec3, UVec3};
use tiff::decoder::{Decoder, DecodingResult};

use super::bounds::{Bounds, Segment};
use super::mask::{Mask, cells_between};
use super::solid::{Cover, Crossing};
use crate::case::{Domain, VoxelShape, files};
use crate::error::{Error, Result};

const MAX_BYTES: u64 = 16_000_000_000;
const MAX_VOXELS: u64 = 1 << 36;

pub struct VoxelImage {
    solid: Mask,
    size: UVec3,
    origin: DVec3,
    /// The sides of a voxel. The single slice of a 2D case is as deep as it is wide.
    voxel: DVec3,
}

/// One picture: its width, its height, and its grey values row by row from the top.
struct Page(u32, u32, Vec<f32>);

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot read {} as a voxel image: {cause}", path.display()))
        .help("give a PNG or TIFF file, a folder of them, or raw bytes with their `size`")
}

/// The mean of each pixel's colour channels, without its alpha.
fn grey<T: Copy + Into<f64>>(samples: &[T], pixels: usize) -> Vec<f32> {
    let channels = (samples.len() / pixels.max(1)).max(1);
    let colors = if channels >= 3 { 3 } else { 1 };
    samples
        .chunks_exact(channels)
        .map(|pixel| (pixel[..colors].iter().map(|&v| v.into()).sum::<f64>() / colors as f64) as f32)
        .collect()
}

/// Calls `page` with each picture in the file; a TIFF can hold many.
fn read_pages(path: &Path, page: &mut dyn FnMut(Page) -> Result<()>) -> Result<()> {
    let bytes = files::read_bounded(path, MAX_BYTES, "voxel image")?;
    if !(bytes.starts_with(b"II") || bytes.starts_with(b"MM")) {
        let picture = image::load_from_memory(&bytes).map_err(|cause| unreadable(path, cause))?;
        let (width, height, color) = (picture.width(), picture.height(), picture.color());
        let pixels = width as usize * height as usize;
        let is_wide = color.bytes_per_pixel() > color.channel_count();
        let values = if is_wide { grey(&picture.into_rgb16(), pixels) } else { grey(&picture.into_rgb8(), pixels) };
        return page(Page(width, height, values));
    }
    let mut decoder = Decoder::new(Cursor::new(&bytes)).map_err(|cause| unreadable(path, cause))?;
    loop {
        let (width, height) = decoder.dimensions().map_err(|cause| unreadable(path, cause))?;
        let pixels = width as usize * height as usize;
        let values = match decoder.read_image().map_err(|cause| unreadable(path, cause))? {
            DecodingResult::U8(samples) if samples.len() >= pixels => grey(&samples, pixels),
            DecodingResult::U16(samples) => grey(&samples, pixels),
            DecodingResult::I16(samples) => grey(&samples, pixels),
            DecodingResult::F32(samples) => grey(&samples, pixels),
            _ => return Err(unreadable(path, "its pixels are not 8 or 16 bits, or 32-bit floats")),
        };
        page(Page(width, height, values))?;
        if !decoder.more_images() {
            return Ok(());
        }
        decoder.next_image().map_err(|cause| unreadable(path, cause))?;
    }
}

/// The pictures in a folder, with slice2 before slice10.
fn slices_in(folder: &Path) -> Vec<PathBuf> {
    let is_picture = |path: &PathBuf| {
        let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        !is_hidden
            && path
                .extension()
                .is_some_and(|ending| ["png", "tif", "tiff"].iter().any(|known| ending.eq_ignore_ascii_case(known)))
    };
    let mut paths: Vec<PathBuf> =
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_picture).collect();
    paths.sort_by_cached_key(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned().into_bytes();
        let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.map(|run| {
            if run[0].is_ascii_digit() {
                format!("{:0>20}", String::from_utf8_lossy(run)).into_bytes()
            } else {
                run.to_vec()
            }
        })
        .collect::<Vec<_>>()
    });
    paths
}

/// Calls `slice` with each slice of the image from the lowest, with its rows from the lowest too.
fn read_slices(shape: &VoxelShape, slice: &mut dyn FnMut(Page) -> Result<()>) -> Result<()> {
    if let Some(size) = shape.size {
        let bytes = files::read_bounded(&shape.path, MAX_BYTES, "voxel image")?;
        let count = size.as_dvec3().element_product();
        if bytes.len() as f64 != count {
            let fault = format!("is {count} voxels of one byte, but the file has {} bytes", bytes.len());
            return Err(shape
                .place
                .key("size")
                .error(fault, "give the voxels along x, y and z; x runs fastest in the file"));
        }
        let page = |bytes: &[u8]| Page(size.x, size.y, bytes.iter().map(|&byte| byte.into()).collect());
        return bytes.chunks(size.x as usize * size.y as usize).map(page).try_for_each(slice);
    }
    let paths = if shape.path.is_dir() { slices_in(&shape.path) } else { vec![shape.path.clone()] };
    if paths.is_empty() {
        return Err(unreadable(&shape.path, "the folder has no PNG or TIFF file"));
    }
    let mut upright = |Page(width, height, values)| {
        slice(Page(width, height, values.rchunks(width.max(1) as usize).flatten().copied().collect()))
    };
    paths.iter().try_for_each(|path| read_pages(path, &mut upright))
}

impl VoxelImage {
    pub fn load(shape: &VoxelShape, domain: &Domain) -> Result<Self> {
        Self::read(shape, domain).map_err(|error| shape.place.blame(error))
    }

    /// Reads the image twice, so that only one slice is ever held as numbers.
    fn read(shape: &VoxelShape, domain: &Domain) -> Result<Self> {
        let (mut size, mut levels) = (UVec3::ZERO, Vec::<f32>::new());
        read_slices(shape, &mut |Page(width, height, values)| {
            if size.z > 0 && (width, height) != (size.x, size.y) {
                let fault =
                    format!("slice {} is {width} x {height}, and the first {} x {}", size.z + 1, size.x, size.y);
                return Err(unreadable(&shape.path, fault));
            }
            size = UVec3::new(width, height, size.z + 1);
            if !(1..=MAX_VOXELS).contains(&size.as_u64vec3().element_product()) {
                return Err(unreadable(&shape.path, format!("it has no voxels, or more than {MAX_VOXELS}")));
            }
            for value in values {
                if levels.len() < 3 && !levels.contains(&value) {
                    levels.push(value);
                }
            }
            Ok(())
        })?;
        if domain.dimensions == 2 && size.z > 1 {
            return Err(shape.place.error(format!("has {} slices, and the case is 2D", size.z), "give one slice"));
        }
        let threshold = match (shape.threshold, &levels[..]) {
            (Some(threshold), _) => threshold as f32,
            (None, [a, b]) => (a + b) / 2.0,
            (None, [_]) => {
                return Err(shape.place.error("has one grey value everywhere", "check that it is the segmented image"));
            }
            _ => {
                return Err(shape
                    .place
                    .error("has more than two grey values", "give the `threshold` between pore and solid"));
            }
        };
        let (solid, mut z) = (Mask::new(size), 0);
        read_slices(shape, &mut |Page(.., values)| {
            let cells = cells_between(UVec3::new(0, 0, z), size.with_z(size.z.min(z + 1)));
            cells
                .zip(values)
                .filter(|&(_, value)| (value > threshold) != shape.dark_is_solid)
                .for_each(|(cell, _)| solid.fill(cell, cell + 1));
            z += 1;
            Ok(())
        })?;
        let (mut origin, mut voxel) =
            (shape.origin.unwrap_or(domain.min), DVec3::splat(shape.voxel.unwrap_or(domain.cell)));
        if domain.dimensions == 2 {
            (origin.z, voxel.z) = (-domain.cell / 2.0, domain.cell);
        }
        Ok(Self { solid, size, origin, voxel })
    }

    pub fn bounds(&self) -> Bounds {
        Bounds { min: self.origin, max: self.origin + self.size.as_dvec3() * self.voxel }
    }

    fn voxel_at(&self, point: DVec3) -> IVec3 {
        ((point - self.origin) / self.voxel).floor().clamp(DVec3::NEG_ONE, self.size.as_dvec3()).as_ivec3()
    }

    fn is_solid(&self, voxel: IVec3) -> bool {
        voxel.as_uvec3().cmplt(self.size).all() && self.solid.get(voxel.as_uvec3())
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.is_solid(self.voxel_at(point))
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        let (first, last) = (self.voxel_at(bounds.min), self.voxel_at(bounds.max));
        let is_like_first = |offset: UVec3| self.is_solid(first + offset.as_ivec3()) == self.is_solid(first);
        match (cells_between(UVec3::ZERO, (last - first + 1).as_uvec3()).all(is_like_first), self.is_solid(first)) {
            (false, _) => Cover::Partial,
            (true, true) => Cover::Full,
            (true, false) => Cover::Empty,
        }
    }

    /// Walks the voxels that `segment` passes through (Amanatides and Woo 1987).
    pub fn crossings(&self, segment: &Segment, found: &mut Vec<Crossing>) {
        let (mut voxel, last) = (self.voxel_at(segment.from), self.voxel_at(segment.at(1.0)));
        while voxel != last {
            let step = (last - voxel).signum();
            let next_face = self.origin + (voxel + step.max(IVec3::ZERO)).as_dvec3() * self.voxel;
            let times =
                DVec3::select(step.cmpeq(IVec3::ZERO), DVec3::INFINITY, (next_face - segment.from) / segment.step);
            let (axis, was_solid) = (times.min_position(), self.is_solid(voxel));
            voxel[axis] += step[axis];
            if self.is_solid(voxel) != was_solid {
                found.push(Crossing { t: times[axis], normal: DVec3::AXES[axis] });
            }
        }
    }
}
