//! A flow case with its numerics chosen: all that stays the same while the grid changes. It needs no device.

pub mod adaptation;
pub mod checks;
pub mod flow_path;
pub mod gridding;
pub mod numerics;
pub mod obstacle;
pub mod poisson;
pub mod pulsation;
pub mod scales;
pub mod settings;
pub mod symmetry;
pub mod time_step;
pub mod warnings;

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use self::adaptation::Adaptation;
use self::flow_path::FlowPath;
use self::numerics::Numerics;
use self::settings::CoreSettings;
use self::symmetry::Symmetry;
use crate::case::{Coupling, Domain, Exact, Field, Flow, Offsets, Output, Side, VectorExpr};
use crate::diagnostics::series::{Axes, UnitLoad};
use crate::geometry::{PlacedBody, Solid};
use crate::grid::Partition;
use crate::grid::lattice::Lattice;

/// Kernels know a wall by its `side`: the number of a face of the domain, or this plus the number of a fitted body.
pub const FIRST_BODY: u32 = 6;

pub struct FlowPlan {
    /// The case's, with what physics modules have changed.
    pub flow: Flow,
    pub exact: Exact,
    pub output: Output,
    pub domain: Domain,
    pub partition: Partition,
    pub settings: CoreSettings,
    pub lattice: Lattice,
    pub numerics: Numerics,
    /// The pressure at which the lattice density is 1.
    pub reference_pressure: f64,
    /// The highest speed that the case prescribes.
    pub peak_speed: f64,
    pub offsets: Offsets,
    /// How long the run lasts, if the case says.
    pub horizon: Option<f64>,
    pub path: FlowPath,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    pub symmetry: Symmetry,
    /// The bodies with fitted walls.
    pub bodies: Vec<PlacedBody>,
    /// For each of `bodies`, the velocity of its wall, if that moves.
    pub surface_velocities: Vec<Option<VectorExpr>>,
    pub unfitted_bodies: Vec<UnfittedBody>,
    pub claimed_walls: ClaimedWalls,
    pub mean_sampling: MeanSampling,
    /// The time in which the flow changes much.
    pub time_scale: f64,
    /// `None` on a grid of one level.
    pub coupling: Option<Coupling>,
    pub adaptation: Option<Adaptation>,
}

/// A body that cuts no link, since a physics module imposes it in another way.
pub struct UnfittedBody {
    pub placed: PlacedBody,
    /// Its shape where it starts, unless it is one of several copies.
    pub solid: Option<Arc<Solid>>,
}

/// The walls whose rule a physics module supplies in the place of bounce-back.
#[derive(Clone, Debug, Default)]
pub struct ClaimedWalls {
    /// For each fitted body, whether it is one.
    pub bodies: Vec<bool>,
    pub faces: Vec<Side>,
    /// The name of the rule, as the user knows it.
    pub rule: &'static str,
    /// The most bytes that a wall cell takes in any binding of that rule.
    pub bytes_per_cell: usize,
}

/// When time means take their samples, in steps of level 0.
#[derive(Clone, Copy, Debug)]
pub struct MeanSampling {
    pub first: u64,
    pub interval: u64,
}

/// A face of the domain, as templates see it.
#[derive(Clone, Debug, Serialize)]
pub struct SideContext {
    side: String,
    number: u32,
    axis: usize,
    high: bool,
}

impl SideContext {
    pub fn of(side: Side) -> Self {
        Self { side: side.name(), number: side as u32, axis: side.axis(), high: side.is_high() }
    }
}

impl ClaimedWalls {
    pub fn any(&self) -> bool {
        self.bodies.contains(&true) || !self.faces.is_empty()
    }

    pub fn names(&self, flow: &Flow) -> Vec<String> {
        let bodies = flow.bodies.iter().zip(&self.bodies).filter(|(_, is_claimed)| **is_claimed);
        bodies.map(|(body, _)| body.name.clone()).chain(self.faces.iter().map(|side| side.name())).collect()
    }
}

impl FlowPlan {
    /// The reference pressure less the offset that kernels take off every pressure.
    pub fn reference_pressure_on_device(&self) -> f64 {
        self.reference_pressure - self.offsets.pressure
    }

    /// The layers round a cell that the gradients in output fields come from.
    pub fn output_reach(&self) -> u32 {
        if self.output.used_fields().any(|field| field.has_gradient()) { 1 } else { 0 }
    }

    /// The walls of the domain that pass through the centres of cells.
    pub fn walls_on_nodes(&self) -> impl Iterator<Item = Side> {
        self.domain.sides().filter(|&side| self.flow.is_on_nodes(side))
    }

    /// Whether some cells count only in part. See `shaders/solvers/lbm/diagnostics/volume_weight.wgsl`.
    pub fn has_volume_weights(&self) -> bool {
        self.settings.overlaps || self.walls_on_nodes().next().is_some()
    }

    /// The number by which kernels know an output field.
    pub fn field_number(&self, field: Field) -> u32 {
        let quantity = self.settings.transported.iter().position(|quantity| quantity.field == field);
        field.number() + quantity.unwrap_or(0) as u32
    }

    /// The area in a body's coefficients; in 2D, per unit depth.
    pub fn reference_area(&self, body: &PlacedBody) -> f64 {
        self.flow.reference.area_of(body.frontal_area, self.numerics.length, self.domain.dimensions)
    }

    pub fn dynamic_pressure(&self) -> f64 {
        self.flow.density * self.numerics.speed.powi(2) / 2.0
    }

    pub fn unit_load(&self, body: &PlacedBody) -> UnitLoad {
        UnitLoad::new(self.dynamic_pressure(), self.reference_area(body), self.numerics.length, self.domain.dimensions)
    }

    pub fn axes(&self) -> Axes {
        Axes { dimensions: self.domain.dimensions, forces: self.force_axes }
    }
}
