//! The surfaces of bodies as VTK polygons, or in 2D as lines.

use std::collections::BTreeMap;

use glam::DVec3;

use super::encoding::Encoding;
use super::xml::{AppendedArrays, DataSet, tag};
use crate::error::Result;
use crate::geometry::Facets;
use crate::output::Snapshot;
use crate::output::collection::Collection;
use crate::output::whole_file::PartialFile;
use crate::output::writer::{FrameTarget, Writer};
use crate::solvers::Surface;

#[derive(Default)]
pub struct SurfaceWriter {
    /// By the name of the body.
    collections: BTreeMap<String, Collection>,
}

/// One body's file of a frame.
struct SurfaceFile {
    file: PartialFile,
    facets: Facets,
    /// Each with its name and number of components.
    arrays: Vec<(&'static str, usize, Vec<f32>)>,
}

/// What the files of a frame share.
#[derive(Clone, Copy)]
struct FrameFacts {
    time: f64,
    pressure_offset: f64,
    /// Whether the domain is so far from the origin that points would lose their digits in single precision.
    has_double_points: bool,
}

impl SurfaceFile {
    fn bytes(&self) -> usize {
        let values: usize = self.arrays.iter().map(|(_, _, values)| size_of_val(&values[..])).sum();
        values + size_of_val(&self.facets.points[..]) + size_of_val(&self.facets.corners[..])
    }
}

fn write_surface(SurfaceFile { file, facets, arrays }: SurfaceFile, facts: FrameFacts) -> Result<()> {
    let count = facets.corners.len() / facets.corners_per_facet;
    let ends: Vec<u32> = (1..=count).map(|facet| (facet * facets.corners_per_facet) as u32).collect();
    let (point_type, point_bytes) = if !facts.has_double_points {
        let points: Vec<[f32; 3]> = facets.points.iter().map(|point| point.as_vec3().to_array()).collect();
        ("Float32", bytemuck::cast_slice::<_, u8>(&points).to_vec())
    } else {
        let points: Vec<[f64; 3]> = facets.points.iter().map(DVec3::to_array).collect();
        ("Float64", bytemuck::cast_slice(&points).to_vec())
    };
    let encoding =
        |name: &str| Encoding::with_offset(if name.ends_with("pressure") { facts.pressure_offset } else { 0.0 });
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
    let add_arrays = |file: &mut AppendedArrays| {
        file.add_bytes(&point_bytes)?;
        file.add_bytes(bytemuck::cast_slice(&facets.corners))?;
        file.add_bytes(bytemuck::cast_slice(&ends))?;
        for (name, _, values) in &arrays {
            encoding(name).add(values, file)?;
        }
        Ok(())
    };
    let data_set = DataSet { kind: "PolyData", attributes: String::new(), piece, time: facts.time, compresses: false };
    file.write(|file, path| data_set.write(file, path, add_arrays))
}

impl Writer for SurfaceWriter {
    fn write(&mut self, snapshot: &Snapshot, mut frame: FrameTarget) -> Result<()> {
        let Some(folder) = &frame.folder else { return Ok(()) };
        let mut files = Vec::new();
        let mut entries = Vec::new();
        for Surface { name, facets, arrays } in snapshot.solver.read_surfaces()? {
            let collection = self.collections.entry(name.into()).or_insert_with(|| Collection::new(folder.join(name)));
            let (file, entry) = collection.next_frame(&frame.state.times, "vtp")?;
            files.push(SurfaceFile { file, facets, arrays });
            entries.push(entry);
        }
        let facts = FrameFacts {
            time: snapshot.time,
            pressure_offset: snapshot.solver.pressure_offset(),
            has_double_points: snapshot.domain.origin() != DVec3::ZERO,
        };
        let bytes = files.iter().map(SurfaceFile::bytes).sum();
        frame.hand_over(bytes, move || files.into_iter().try_for_each(|file| write_surface(file, facts)));
        frame.list(entries);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.collections.values_mut().try_for_each(Collection::finish)
    }
}
