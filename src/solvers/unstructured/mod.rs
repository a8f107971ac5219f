//! What the solvers off the lattice share. Their state lies on nodes in the plane, and on request each writes a
//! record for every node. Sums, probes, fields and checkpoints follow from that.

pub mod ale;
mod bodies;
mod cartesian;
mod deformed;
mod diagnostics;
pub mod hybrid;
pub mod kinetic;
pub mod meshless;
mod plan;
mod program;
mod records;
mod scales;
pub mod solids;
mod solver;
mod view;

use std::sync::Arc;

use glam::{DVec2, DVec3};
use serde_json::Value;

pub use self::bodies::{Wall, WallBody};
pub use self::cartesian::{CartesianMesh, lagrange};
pub use self::diagnostics::NodeGroup;
pub use self::plan::{NodePlan, SolverInfo};
use self::program::{Launch, Names, Program, Store};
pub use self::records::Records;
pub use self::scales::{FlowScales, covered_face, finite_at};
pub use self::view::{Nodes, Raster};
use crate::case::Offsets;
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::{Limits, Shader};

/// Nodes with their weights.
pub type Stencil = Vec<(u32, f64)>;

/// Takes the number of a point, and the stencil that interpolates there.
pub type Visit<'a> = &'a mut dyn FnMut(usize, &[(u32, f64)]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellKind {
    Point,
    Line,
    Quadrilateral,
    /// Its four corners, the middles of its sides, and its centre.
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

/// Where the nodes are at one time.
pub trait Mesh: Send + Sync {
    /// Visits those of `points` that lie in the fluid.
    fn visit(&self, points: &[DVec2], visit: Visit);

    fn drawing(&self) -> Drawing;

    /// The gradient of `values` at each node. A mesh whose solver offers no field that needs it has none.
    fn slopes(&self, _values: &[f32]) -> Vec<DVec2> {
        Vec::new()
    }

    /// Samples this far apart show all that it holds.
    fn grain(&self) -> f64 {
        0.0
    }
}

/// The work of a solver. What comes in pairs is for an even and an odd number of steps done.
#[derive(Default)]
pub struct KernelSchedule {
    /// Sets the state from the records.
    pub start: Vec<Launch>,
    pub step: [Vec<Launch>; 2],
    /// Brings the records and the reports up to date.
    pub observe: [Vec<Launch>; 2],
    /// What each sample reads for the solver itself.
    pub reports: Vec<Store>,
    /// The state, by its names in a checkpoint.
    pub kept: [Names; 2],
}

/// What a solver's own reports say.
#[derive(Default)]
pub struct Verdict {
    pub settling: Vec<f64>,
    pub residual: f64,
    pub breakdown: Option<(DVec3, String)>,
    pub warning: Option<String>,
}

/// A program in the making.
pub struct ScheduleBuilder<'a> {
    pub program: Program,
    pub limits: &'a Limits,
    /// The records, the clock and the stencils of the gauges.
    pub shared: Names,
    pub offsets: Offsets,
    /// What every template is told.
    context: Value,
}

/// A case laid on its nodes.
pub trait Discretization: Send + 'static {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule>;

    /// Calls `put` for each series of its own. `reports` holds the routine's; before a run, there are none.
    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict;

    /// The mesh with each node where `records` has it, unless the nodes stay where they start.
    fn moved(&self, _records: &Records) -> Option<Arc<dyn Mesh>> {
        None
    }
}

impl KernelSchedule {
    /// That of a solver whose steps are all alike.
    pub fn in_place(start: Vec<Launch>, [step, observe]: [Vec<Launch>; 2], reports: Vec<Store>, kept: Names) -> Self {
        Self {
            start,
            step: [step.clone(), step],
            observe: [observe.clone(), observe],
            reports,
            kept: [kept.clone(), kept],
        }
    }
}

impl CellKind {
    pub fn points(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Quadrilateral => 4,
            Self::Biquadratic => 9,
        }
    }

    /// The points that its outline goes through.
    pub fn outline(self) -> &'static [usize] {
        match self {
            Self::Point => &[0, 0],
            Self::Line => &[0, 1],
            Self::Quadrilateral => &[0, 1, 2, 3, 0],
            Self::Biquadratic => &[0, 4, 1, 5, 2, 6, 3, 7, 0],
        }
    }
}

impl ScheduleBuilder<'_> {
    /// Each of `contexts` is an object, and adds to what the template is told.
    pub fn shader(&self, template: &str, contexts: &[&Value]) -> Result<Shader> {
        let all = [&self.context].into_iter().chain(contexts.iter().copied()).filter_map(Value::as_object).flatten();
        Shader::render(template, Value::from_iter(all.map(|(key, value)| (key.clone(), value.clone()))))
    }

    pub fn launch(&mut self, shader: &Shader, names: &[&[(&'static str, Store)]], threads: usize) -> Launch {
        self.program.launch(shader, &[&[&self.shared[..]], names].concat(), threads)
    }

    /// A launch for each of the `copies` that may hold the state `before` it. The other is that `after` it.
    pub fn launch_both(
        &mut self,
        shader: &Shader,
        copies: [Store; 2],
        names: &[&[(&'static str, Store)]],
        threads: usize,
    ) -> [Launch; 2] {
        [0, 1].map(|copy| {
            let own = [("before", copies[copy]), ("after", copies[1 - copy])];
            self.launch(shader, &[&[&own[..]], names].concat(), threads)
        })
    }
}
