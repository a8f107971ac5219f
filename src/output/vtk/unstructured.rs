//! Fields on the nodes of a solver off the lattice, as a VTK unstructured grid.

use std::path::Path;

use super::xml::{tag, write_data_set};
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
    let count = drawing.cells.len() / drawing.kind.points();
    let each = drawing.kind.points();
    let points: Vec<[f64; 3]> = drawing.points.iter().map(|point| [point.x, point.y, 0.0]).collect();
    let ends: Vec<u32> = (1..=count).map(|cell| (cell * each) as u32).collect();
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
    write_data_set(path, (snapshot.time, request.compress), ["UnstructuredGrid", "", &piece], |arrays| {
        let mut add = |bytes: &[u8]| arrays.add(bytes.len() as u64, |put| put(bytes));
        add(bytemuck::cast_slice(&points))?;
        [&drawing.cells, &ends].into_iter().try_for_each(|numbers| add(bytemuck::cast_slice(numbers)))?;
        add(&types)?;
        fields.iter().try_for_each(|&field| {
            let values = nodes.values(field);
            let width = field.components();
            let at_points = drawing.nodes.iter().flat_map(|&node| &values[node as usize * width..][..width]);
            let at_points: Vec<f32> = at_points.copied().collect();
            let encoding = snapshot.encoding(field);
            arrays.add(at_points.len() as u64 * encoding.bytes(), |put| encoding.put(&at_points, put))
        })
    })
}
