//! What the solvers on unstructured meshes, point clouds and overlapping blocks share.
//!
//! Their state lies on nodes in the plane. Each solver is a [`Discretization`]: it schedules its own kernels, one of
//! which writes a [record](Records) of physical values for every node. Integrals, probes, fields and surfaces are all
//! computed from those records.

pub mod ale;
mod bodies;
mod cartesian;
mod deformed;
mod diagnostics;
mod expressions;
pub mod hybrid;
pub mod kinetic;
mod mesh;
pub mod meshless;
mod plan;
mod records;
mod samplers;
mod scales;
mod schedule;
pub mod solids;
mod solver;
mod view;

use std::sync::Arc;

use self::bodies::{Wall, WallBody};
use self::cartesian::{CartesianMesh, lagrange};
use self::expressions::Expressions;
pub use self::mesh::CellKind;
use self::mesh::{Drawing, Mesh, Stencil, Visit};
use self::plan::{NodeGroup, NodePlan, SolverInfo};
use self::records::Records;
use self::scales::{FlowScales, covered_face, finite_at, max_abs};
use self::schedule::{BoundKernels, KernelSchedule, ScheduleBuilder, after_swaps, section, unknowns};
pub use self::view::{Nodes, Raster};
use crate::diagnostics::{Measurements, Series};
use crate::error::Result;

/// The populations of a node on the D2Q9 lattice.
const D2Q9_POPULATIONS: usize = 9;
/// The time in which viscosity settles a flow, in units of L²/ν. The slowest mode between two walls decays in 1/π².
const VISCOUS_SETTLING: f64 = 0.1;

/// A case on its nodes: the part of a solver that is specific to its method.
pub trait Discretization: Send + 'static {
    /// Allocates the state, and schedules the kernels.
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule>;

    /// Writes the method's series, which follow those that all solvers have.
    fn write_series(&self, measurements: &Measurements, series: &mut Series);

    /// A warning that a sample gives rise to. A run reports the first.
    fn warning(&self, _measurements: &Measurements) -> Option<String> {
        None
    }

    /// The mesh with its nodes at the positions in `records`, or `None` if the mesh does not move.
    fn moved(&self, _records: &Records) -> Option<Arc<dyn Mesh>> {
        None
    }
}
