//! A gas on its grid, checked and ready for a device.

use std::sync::Arc;

use super::diagnostics::GasDiagnostics;
use super::discretization::Discretization;
use super::solver::PondSolver;
use super::{facts, fields};
use crate::case::{Pond, Problem};
use crate::diagnostics::series;
use crate::error::Result;
use crate::field::Layout;
use crate::gpu::{Gpu, Limits};
use crate::solvers::{CellCounts, Conserved, Description, HasRoom, Plan, Solver};
use crate::words;

/// Kernels number the cells of the domain, and twice that number must fit 32 bits.
const MOST_CELLS: u64 = (1 << 31) - 1;

pub struct PondPlan {
    gas: Discretization,
    diagnostics: GasDiagnostics,
    description: Description,
}

impl PondPlan {
    pub fn new(problem: &Problem, pond: &Pond, has_room: HasRoom) -> Result<Self> {
        has_room(problem.domain.wanted_cells)?;
        let mut warnings = problem.warnings.clone();
        let gas = Discretization::new(problem, pond, &mut warnings)?;
        let diagnostics = GasDiagnostics::new(&gas)?;
        let domain = gas.domain();
        let mut facts = facts::of_numerics(&gas);
        let mut constants = Vec::new();
        for body in &gas.bodies {
            facts.push(series::body_fact(&body.name, body.volume, gas.reference_area(body)));
            constants.extend(series::body_constants(&body.name, body.volume, gas.reference_area(body)));
        }
        facts.extend(series::file_facts(&gas.bodies));
        let sound = (pond.gamma * gas.start.stream.rt).sqrt();
        let description = Description {
            time_step: gas.numerics.time_step,
            chooses_steps: gas.numerics.courant.is_some(),
            reference_speed: gas.speed,
            cautions: Vec::new(),
            conserved: Conserved::of(&problem.model),
            is_at_rest: false,
            time_scale: gas.length / (gas.speed + sound),
            settling_time: 2.0 * domain.size().max_element() / gas.speed.max(0.01 * sound),
            started_at: 0.0,
            force_axes: gas.force_axes,
            cell_counts: CellCounts::of(&gas.grid),
            regrid_steps: None,
            traffic_per_cell: fields::traffic_per_cell(pond, domain.dimensions),
            series: diagnostics.names(&gas)?,
            rates: Vec::new(),
            oscillations: Vec::new(),
            constants,
            facts,
            warnings,
            remedy: facts::remedy(pond),
        };
        Ok(Self { gas, diagnostics, description })
    }
}

impl Plan for PondPlan {
    fn description(&self) -> &Description {
        &self.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        let gas = &self.gas;
        let cells = gas.domain().count();
        let has_layout = Layout::new(&fields::storage_spec(gas), &gas.grid, limits).is_ok();
        if has_layout && cells <= MOST_CELLS && self.diagnostics.partial_sum_bytes(gas) <= limits.binding_bytes {
            return Ok(());
        }
        let bytes = words::bytes(limits.binding_bytes as f64);
        let fault = format!("gives {cells} cells, too many for {} bindings of {bytes}", limits.bindings);
        let remedy = "use a larger cell, or make the longest side of the domain its last axis";
        Err(gas.problem.place.key("domain").key("cell").error(fault, remedy))
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        self.suits(gpu.limits())?;
        Ok(Box::new(PondSolver::new(self.gas, self.diagnostics, gpu)?))
    }
}
