//! The surfaces of bodies as VTK polygons, or in 2D as lines.

use std::path::Path;

use glam::DVec3;

use super::Encoding;
use super::xml::{DataSet, add_frame, tag};
use crate::error::Result;
use crate::output::Snapshot;
use crate::output::writer::{FrameTarget, Writer};
use crate::solvers::Surface;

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
    let data_set = DataSet { kind: "PolyData", attributes: "", piece: &piece, time: snapshot.time, compresses: false };
    data_set.write(path, |file| {
        file.add_bytes(&point_bytes)?;
        file.add_bytes(bytemuck::cast_slice(&facets.corners))?;
        file.add_bytes(bytemuck::cast_slice(&ends))?;
        for (name, _, values) in arrays {
            file.add_values(values, encoding(name))?;
        }
        Ok(())
    })
}

impl Writer for SurfaceWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let Some(folder) = &frame.folder else { return Ok(()) };
        for surface in &snapshot.solver.read_surfaces()? {
            let folder = folder.join(surface.name);
            add_frame(&folder, &frame.state.times, "vtp", |path| write_surface(path, snapshot, surface))?;
        }
        Ok(())
    }
}
