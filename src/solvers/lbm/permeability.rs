//! Darcy's law for a flow through bodies: what drives it, and which part of the domain is the sample.

use glam::DVec3;

use super::plan::FlowPlan;
use crate::case::{Defaults, Face, Flow, Shape, Side};
use crate::error::Result;
use crate::grid::{Grid, Sections};
use crate::words::{self, AXES};

/// The layers that hold the bodies, where open ones lie between those and two faces with a given pressure.
#[derive(Clone, Copy)]
pub struct PorousSample {
    axis: usize,
    /// Where it starts and ends.
    ends: [f64; 2],
    /// Its part of the domain's length.
    pub share: f64,
}

fn has_pressures(flow: &Flow, axis: usize) -> bool {
    [false, true].iter().all(|&high| flow.face(Side::new(axis, high)).pressure().is_some())
}

impl PorousSample {
    pub fn find(plan: &FlowPlan, grid: &Grid) -> Result<Option<Self>> {
        let FlowPlan { flow, domain, .. } = plan;
        // A single grain is the unit cell of an array, and the fluid before and behind it is part of that.
        let is_grain =
            |shape: &Shape| matches!(shape, Shape::Sphere { .. } | Shape::Box { .. } | Shape::Cylinder { .. });
        let is_unit_cell = matches!(&flow.bodies[..], [body] if is_grain(&body.shape));
        let axis = (0..domain.dimensions).find(|&axis| has_pressures(flow, axis));
        let Some(axis) =
            axis.filter(|_| drive(plan).is_some() && !is_unit_cell && domain.defaults != Defaults::Release1)
        else {
            return Ok(None);
        };
        let areas = Sections::new(grid, axis, &plan.lattice.steps())?.areas;
        let whole = (domain.count() / u64::from(domain.cells[axis])) as f64;
        let holds_solid = |area: &f64| *area < whole;
        let (Some(first), Some(last)) = (areas.iter().position(holds_solid), areas.iter().rposition(holds_solid))
        else {
            return Ok(None);
        };
        // So are open ends that are no longer than the gaps within.
        let widest_gap = areas[first..=last].split(holds_solid).map(<[f64]>::len).max().unwrap_or(0);
        let layers = last + 1 - first;
        if areas.len() - layers <= widest_gap + 1 {
            return Ok(None);
        }
        let ends = [first, last + 1].map(|layer| domain.min[axis] + layer as f64 * domain.finest_cell());
        Ok(Some(Self { axis, ends, share: layers as f64 / areas.len() as f64 }))
    }

    pub fn fact(&self) -> (&'static str, String) {
        let [from, to] = self.ends.map(|end| words::significant(end, 10));
        let axis = AXES[self.axis];
        (
            "sample",
            format!("from {axis} = {from} to {to}; `permeability` and `porosity` leave out the open layers beyond"),
        )
    }
}

/// The share of the sample that is fluid.
pub fn porosity(plan: &FlowPlan, grid: &Grid) -> f64 {
    let of_domain = grid.fluid_volume() / plan.domain.count() as f64;
    plan.sample.map_or(of_domain, |sample| 1.0 - (1.0 - of_domain) / sample.share)
}

/// The steady pressure gradient and body force over the whole domain, per unit mass, if they alone drive the fluid past bodies.
pub fn drive(plan: &FlowPlan) -> Option<DVec3> {
    let flow = &plan.flow;
    let mut drive = flow.acceleration.as_constant()?;
    for axis in 0..3 {
        match [false, true].map(|high| flow.face(Side::new(axis, high))) {
            [Face::Periodic, _] => {}
            [low, high] if low.pressure().is_some() && high.pressure().is_some() => {
                drive[axis] += (low.pressure()?.as_constant()? - high.pressure()?.as_constant()?)
                    / flow.density
                    / plan.domain.size()[axis];
            }
            faces if faces.iter().all(|face| !face.is_open() && face.velocity().is_none_or(|u| u.is_zero())) => {
                drive[axis] = 0.0
            }
            _ => return None,
        }
    }
    let is_uniform = flow.control.is_none_or(|control| control.max - control.min == plan.domain.cells);
    (!flow.bodies.is_empty()
        && flow.immersed.is_empty()
        && flow.sponges.is_empty()
        && is_uniform
        && !(flow.has_moving_surface() || flow.is_buoyant() || plan.has_shares())
        && flow.rheology.is_none()
        && flow.phase.is_none()
        && flow.frame.is_none()
        && (drive != DVec3::ZERO || flow.control.is_some()))
    .then_some(drive)
}
