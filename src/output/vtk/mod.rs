//! Fields on a box of cells as VTK image data, and the surfaces of bodies as VTK polygons.

mod encoding;
mod levels;
mod unstructured;
mod xml;

use std::path::Path;

use glam::{DVec3, UVec3};

pub use self::encoding::Encoding;
use self::xml::{AppendedArrays, ByteSink, add_frame, tag, write_data_set};
use super::{FrameTarget, Snapshot, Writer, sampler};
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::grid::Region;
use crate::solvers::{Cells, Surface};

/// The points of a thinned refined grid that are sampled at once.
const POINTS: u64 = 1 << 14;

pub struct VtkWriter {
    request: FieldFiles,
    /// On the finest level.
    region: Region,
}

/// The XML for these fields.
pub fn cell_data(snapshot: &Snapshot, names: &[Field]) -> String {
    let tags: String =
        names.iter().map(|&field| snapshot.encoding(field).tag(field.name(), field.components())).collect();
    let vectors = if names.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" };
    format!("<CellData{vectors}>\n{tags}</CellData>\n")
}

impl VtkWriter {
    /// Of the part of `region` that `request` asks for.
    pub fn new(request: &FieldFiles, region: Region) -> Self {
        let part = request.part.and_then(|[origin, size]| region.intersection(&Region { origin, size }));
        Self { request: request.clone(), region: part.unwrap_or(region) }
    }

    /// The cells of the file along each axis, and the first of the grid's cells that it has the value of.
    fn thinned(&self) -> (UVec3, UVec3) {
        let size = self.region.size;
        let thin = UVec3::splat(self.request.thin);
        ((size / thin).max(UVec3::ONE), self.region.origin + thin.min(size) / 2)
    }

    fn put_field(&self, snapshot: &Snapshot, field: Field, put: ByteSink) -> Result<()> {
        let (size, first) = self.thinned();
        let thin = self.request.thin;
        let width = field.components();
        let encoding = snapshot.encoding(field);
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            let finest = snapshot.domain.on_finest_level();
            return Region::whole(size).pieces(POINTS, UVec3::ZERO).try_for_each(|piece| {
                let points: Vec<DVec3> = piece.cells().map(|cell| finest.center(first + thin * cell)).collect();
                let values = sampler::sample(snapshot, hierarchy, field, &points)?;
                let solid = |value: f32| {
                    if field == Field::Solid {
                        value.round()
                    } else if value.is_nan() {
                        0.0
                    } else {
                        value
                    }
                };
                encoding
                    .put(&values.iter().flat_map(|value| &value[..width]).copied().map(solid).collect::<Vec<_>>(), put)
            });
        }
        if thin == 1 {
            return snapshot.solver.read_field(field, Cells::Box(self.region), &mut |values| encoding.put(values, put));
        }
        for layer in 0..size.z {
            let region = Region { origin: first, size: (size - 1) * thin + 1 }.layer(2, first.z + layer * thin);
            let mut cells = region.cells();
            snapshot.solver.read_field(field, Cells::Box(region), &mut |values| {
                let kept =
                    values.chunks(width).zip(&mut cells).filter(|(_, cell)| (cell - first) % thin == UVec3::ZERO);
                encoding.put(&kept.flat_map(|(value, _)| value).copied().collect::<Vec<_>>(), put)
            })?;
        }
        Ok(())
    }
}

impl Writer for VtkWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let (Some(folder), times, request) = (&frame.folder, &frame.state.times, &self.request) else { return Ok(()) };
        if let Some(hierarchy) = snapshot.solver.hierarchy().filter(|_| request.thin == 1) {
            return add_frame(folder, times, "vtm", |path| {
                levels::write(path, snapshot, hierarchy, request, self.region)
            });
        }
        let is_whole = request.thin == 1 && self.region.size == snapshot.domain.cells;
        if let Some(nodes) = snapshot.solver.nodes()?.filter(|_| is_whole) {
            return add_frame(folder, times, "vtu", |path| unstructured::write(path, snapshot, &nodes, request));
        }
        let domain = snapshot.domain.on_finest_level();
        let (size, first) = self.thinned();
        let sides = self.region.size.min(UVec3::splat(request.thin)).as_dvec3() * domain.cell;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0, and a 1D one a strip.
        let corner = domain.min + first.as_dvec3() * domain.cell + (domain.cell - sides) / 2.0;
        let (depth, floor) = if domain.dimensions < 3 { (0, 0.0) } else { (size.z, corner.z) };
        let extent = format!("0 {} 0 {} 0 {depth}", size.x, size.y);
        let grid = format!(
            " WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {floor:?}\" Spacing=\"{:?} {:?} {:?}\"",
            corner.x, corner.y, sides.x, sides.y, sides.z
        );
        let piece = format!("<Piece Extent=\"{extent}\">\n{}</Piece>\n", cell_data(snapshot, &request.names));
        let content = |arrays: &mut AppendedArrays| {
            request.names.iter().try_for_each(|&field| {
                let bytes = Region::whole(size).count() * field.components() as u64 * snapshot.encoding(field).bytes();
                arrays.add(bytes, |put| self.put_field(snapshot, field, put))
            })
        };
        add_frame(folder, times, "vti", |path| {
            write_data_set(path, (snapshot.time, request.compress), ["ImageData", &grid, &piece], content)
        })
    }
}

pub struct SurfaceWriter;

fn write_surface(path: &Path, snapshot: &Snapshot, Surface { facets, arrays, .. }: &Surface) -> Result<()> {
    let count = facets.corners.len() / facets.corners_per_facet;
    let ends: Vec<u32> = (1..=count).map(|facet| (facet * facets.corners_per_facet) as u32).collect();
    let (point_type, point_bytes) = if snapshot.domain.origin() == DVec3::ZERO {
        let points: Vec<[f32; 3]> = facets.points.iter().map(|point| point.as_vec3().to_array()).collect();
        ("Float32", bytemuck::cast_slice::<_, u8>(&points).to_vec())
    } else {
        let points: Vec<[f64; 3]> = facets.points.iter().map(DVec3::to_array).collect();
        ("Float64", bytemuck::cast_slice(&points).to_vec())
    };
    let encoding = |name: &str| {
        Encoding::with_offset(if name.ends_with("pressure") { snapshot.solver.pressure_offset() } else { 0.0 })
    };
    let data: String = arrays.iter().map(|(name, components, _)| encoding(name).tag(name, *components)).collect();
    let kind = if facets.corners_per_facet == 2 { "Lines" } else { "Polys" };
    let points = facets.points.len();
    let piece = format!(
        "<Piece NumberOfPoints=\"{points}\" NumberOf{kind}=\"{count}\">\n<Points>\n{}</Points>\n\
         <{kind}>\n{}</{kind}>\n<CellData Scalars=\"pressure\">\n{}</CellData>\n</Piece>\n",
        tag(point_type, "points", 3),
        tag("Int32", "connectivity", 1) + &tag("Int32", "offsets", 1),
        data
    );
    write_data_set(path, (snapshot.time, false), ["PolyData", "", &piece], |file| {
        for bytes in [&point_bytes[..], bytemuck::cast_slice(&facets.corners), bytemuck::cast_slice(&ends)] {
            file.add(bytes.len() as u64, |put| put(bytes))?;
        }
        for (name, _, values) in arrays {
            file.add(values.len() as u64 * encoding(name).bytes(), |put| encoding(name).put(values, put))?;
        }
        Ok(())
    })
}

impl Writer for SurfaceWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let Some(folder) = &frame.folder else { return Ok(()) };
        snapshot.solver.read_surfaces()?.iter().try_for_each(|surface| {
            add_frame(&folder.join(surface.name), &frame.state.times, "vtp", |path| {
                write_surface(path, snapshot, surface)
            })
        })
    }
}
