//! What the core needs to know of a boundary condition on a face of the domain.

use glam::DVec3;
use serde::Serialize;
use serde_json::Value;

use crate::case::{DomainBc, Side};
use crate::error::Result;
use crate::grid::Grid;
use crate::solvers::lbm::plan::FlowPlan;

/// What happens to a link that leaves through several faces is decided by the first of their rules in this order.
/// An inlet then delivers its whole flow, walls stay tight, and a lid neither adds mass nor pushes on its side walls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    VelocityInlet,
    RestingWall,
    MovingWall,
    FarField,
    PressureInlet,
    PressureOutlet,
    Slip,
}

/// What the list of the cells on faces holds for a link that a rule takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkTreatment {
    /// Nothing: streaming in place hands back what the cell sent.
    BounceBack,
    /// Its bit in `links`, for the rule's function to set what comes back.
    Set,
    /// As `Set`, but a slanted link rests unless the one that meets the face at the same point is there too.
    SetInPairs,
    /// As `Set`, with its bit in `twinned` and an entry in `mean_speeds`.
    Extrapolated,
    /// It changes places with its mirror image, in a kernel of its own.
    Reflected,
}

#[derive(Clone, Copy)]
pub struct FaceRule {
    pub priority: Priority,
    pub links: LinkTreatment,
    /// Its part of `open_faces.wgsl`, if it has one.
    pub kernel: Option<fn(&FaceSetting) -> Result<FaceKernel>>,
}

/// One face of a case. Every rank makes the kernels of all faces, in the same order.
pub struct FaceSetting<'a> {
    pub plan: &'a FlowPlan,
    pub grid: &'a Grid,
    pub side: Side,
    pub face: &'a DomainBc,
    /// The mean velocity that it gives its fluid.
    pub stream: DVec3,
}

/// A rule's template reads these under `face`.
#[derive(Default, Serialize)]
pub struct FaceKernel {
    /// Its file in `shaders/solvers/lbm/boundary`, with no ending.
    pub template: &'static str,
    /// Whether its function needs `f` and `m`.
    pub reads_populations: bool,
    /// Whether its velocity ramps up from that of the initial state.
    pub is_ramped: bool,
    /// Anything else, from [`template_context`](crate::gpu::template_context).
    pub parameters: Value,
}

impl FaceSetting<'_> {
    /// Whether the face has a velocity, and that differs from the fluid's at the start.
    pub fn differs_from_start(&self) -> bool {
        let FlowPlan { flow, domain, numerics, .. } = self.plan;
        let Some(velocity) = self.face.velocity() else { return false };
        let gap = |point: DVec3| velocity.eval(point, 0.0).distance(flow.initial_velocity.eval(point, 0.0));
        domain.sample_points(Some(self.side), 129).into_iter().any(|point| gap(point) > 1e-6 * numerics.speed)
    }
}
