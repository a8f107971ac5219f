//! The part of the domain that is the porous sample.

use crate::case::Shape;
use crate::case::{Defaults, Flow, Side};
use crate::error::Result;
use crate::grid::Grid;
use crate::grid::Sections;
use crate::solvers::lbm::plan::FlowPlan;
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
        if is_unit_cell || domain.defaults == Defaults::Release1 {
            return Ok(None);
        }
        let Some(axis) = (0..domain.dimensions).find(|&axis| has_pressures(flow, axis)) else { return Ok(None) };
        let areas = Sections::new(grid, axis, &plan.lattice.steps())?.areas;
        let whole = (domain.count() / u64::from(domain.cells[axis])) as f64;
        let holds_solid = |area: &f64| *area < whole;
        let (Some(first), Some(last)) = (areas.iter().position(holds_solid), areas.iter().rposition(holds_solid))
        else {
            return Ok(None);
        };
        // Open ends that are no longer than the gaps within belong to the sample.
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
