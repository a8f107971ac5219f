//! Fields on the nodes of a solver off the lattice, as a VTK unstructured grid.

use std::path::Path;

use super::xml::{DataSet, tag};
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::output::Snapshot;
use crate::solvers::{CellKind, Nodes};

fn vtk_type(kind: CellKind) -> u8 {
    match kind {
        CellKind::Point => 1,
        CellKind::Line => 3,
        CellKind::Quadrilateral => 9,
        CellKind::Biquadratic => 28,
    }
}

pub fn write(path: &Path, snapshot: &Snapshot, nodes: &Nodes, request: &FieldFiles) -> Result<()> {
    let drawing = nodes.mesh.drawing();
    let points_per_cell = drawing.kind.points();
    let count = drawing.cells.len() / points_per_cell;
    let points: Vec<[f64; 3]> = drawing.points.iter().map(|point| [point.x, point.y, 0.0]).collect();
    let ends: Vec<u32> = (1..=count).map(|cell| (cell * points_per_cell) as u32).collect();
    let types = vec![vtk_type(drawing.kind); count];
    // No node is solid.
    let fields: Vec<Field> = request.names.iter().copied().filter(|&field| field != Field::Solid).collect();
    let piece = format!(
        "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">\n<Points>\n{}</Points>\n<Cells>\n{}</Cells>\n\
         <PointData{}>\n{}</PointData>\n</Piece>\n",
        points.len(),
        tag("Float64", "points", 3),
        [tag("Int32", "connectivity", 1), tag("Int32", "offsets", 1), tag("UInt8", "types", 1)].concat(),
        if fields.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" },
        fields.iter().map(|&field| snapshot.encoding(field).tag(field.name(), field.components())).collect::<String>(),
    );
    let data_set = DataSet {
        kind: "UnstructuredGrid",
        attributes: "",
        piece: &piece,
        time: snapshot.time,
        compresses: request.compress,
    };
    data_set.write(path, |arrays| {
        arrays.add_bytes(bytemuck::cast_slice(&points))?;
        arrays.add_bytes(bytemuck::cast_slice(&drawing.cells))?;
        arrays.add_bytes(bytemuck::cast_slice(&ends))?;
        arrays.add_bytes(&types)?;
        for &field in &fields {
            let values = nodes.values(field);
            let width = field.components();
            let at_points = drawing.nodes.iter().flat_map(|&node| &values[node as usize * width..][..width]);
            let at_points: Vec<f32> = at_points.copied().collect();
            arrays.add_values(&at_points, snapshot.encoding(field))?;
        }
        Ok(())
    })
}
