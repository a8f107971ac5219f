//! What probes, files and pictures need of a mesh: interpolation, gradients and cells to draw.

use glam::DVec2;

/// Nodes with their interpolation weights.
pub type Stencil = Vec<(u32, f64)>;

/// Takes the index of a point, and the stencil that interpolates there.
pub type Visit<'a> = &'a mut dyn FnMut(usize, &[(u32, f64)]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellKind {
    Point,
    Line,
    Quadrilateral,
    /// Four corners, the midpoints of the four sides, and the centre.
    Biquadratic,
}

/// A mesh as files and pictures show it. A node on a periodic face may have a point on either side.
#[derive(Clone)]
pub struct Drawing {
    pub points: Vec<DVec2>,
    /// The node of each point.
    pub nodes: Vec<u32>,
    pub kind: CellKind,
    /// The points of each cell, one cell after another.
    pub cells: Vec<u32>,
}

/// The geometry of the nodes at one time.
pub trait Mesh: Send + Sync {
    /// Calls `visit` for each of the `points` that lies in the fluid.
    fn visit(&self, points: &[DVec2], visit: Visit);

    fn drawing(&self) -> Drawing;

    /// The gradient of `values` at each node. Empty if the mesh's solver offers no field that needs it.
    fn gradients(&self, _values: &[f32]) -> Vec<DVec2> {
        Vec::new()
    }

    /// The spacing below which a picture's samples show no more detail, or 0 for no such limit.
    fn finest_detail(&self) -> f64 {
        0.0
    }
}

impl Drawing {
    pub fn empty(kind: CellKind) -> Self {
        Self { points: Vec::new(), nodes: Vec::new(), kind, cells: Vec::new() }
    }
}

impl CellKind {
    /// The cell of a structured grid.
    pub fn of_grid(dimensions: usize) -> Self {
        if dimensions == 1 { Self::Line } else { Self::Quadrilateral }
    }

    pub fn points(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Quadrilateral => 4,
            Self::Biquadratic => 9,
        }
    }

    /// The points that a cell's outline goes through.
    pub fn outline(self) -> &'static [usize] {
        match self {
            Self::Point => &[0, 0],
            Self::Line => &[0, 1],
            Self::Quadrilateral => &[0, 1, 2, 3, 0],
            Self::Biquadratic => &[0, 4, 1, 5, 2, 6, 3, 7, 0],
        }
    }
}
