//! Fields on the nodes of a solver off the lattice, as a VTK unstructured grid.

use super::contents::{Contents, FieldArray};
use super::xml::{AppendedArrays, tag};
use crate::case::Field;
use crate::error::Result;
use crate::output::whole_file::PartialFile;
use crate::output::writer::FrameTarget;
use crate::solvers::{CellKind, Nodes};

fn vtk_type(kind: CellKind) -> u8 {
    match kind {
        CellKind::Point => 1,
        CellKind::Line => 3,
        CellKind::Quadrilateral => 9,
        CellKind::Biquadratic => 28,
    }
}

pub fn start(frame: &mut FrameTarget, file: PartialFile, contents: Contents, nodes: Nodes) {
    frame.hand_over(nodes.bytes(), move || write(file, &contents, &nodes));
}

fn write(file: PartialFile, contents: &Contents, nodes: &Nodes) -> Result<()> {
    let drawing = nodes.mesh.drawing();
    let points_per_cell = drawing.kind.points();
    let count = drawing.cells.len() / points_per_cell;
    let points: Vec<[f64; 3]> = drawing.points.iter().map(|point| [point.x, point.y, 0.0]).collect();
    let ends: Vec<u32> = (1..=count).map(|cell| (cell * points_per_cell) as u32).collect();
    let types = vec![vtk_type(drawing.kind); count];
    // No node is solid.
    let fields: Vec<&FieldArray> = contents.arrays.iter().filter(|array| array.field != Field::Solid).collect();
    let piece = format!(
        "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">\n<Points>\n{}</Points>\n<Cells>\n{}</Cells>\n\
         <PointData{}>\n{}</PointData>\n</Piece>\n",
        points.len(),
        tag("Float64", "points", 3),
        [tag("Int32", "connectivity", 1), tag("Int32", "offsets", 1), tag("UInt8", "types", 1)].concat(),
        contents.vectors_attribute(),
        fields.iter().map(|array| array.tag()).collect::<String>(),
    );
    let add_arrays = |arrays: &mut AppendedArrays| {
        arrays.add_bytes(bytemuck::cast_slice(&points))?;
        arrays.add_bytes(bytemuck::cast_slice(&drawing.cells))?;
        arrays.add_bytes(bytemuck::cast_slice(&ends))?;
        arrays.add_bytes(&types)?;
        for &&FieldArray { field, encoding } in &fields {
            let values = nodes.values(field);
            let width = field.components();
            let at_points = drawing.nodes.iter().flat_map(|&node| &values[node as usize * width..][..width]);
            let at_points: Vec<f32> = at_points.copied().collect();
            encoding.add(&at_points, arrays)?;
        }
        Ok(())
    };
    file.write(|file, path| contents.data_set("UnstructuredGrid", String::new(), piece).write(file, path, add_arrays))
}
