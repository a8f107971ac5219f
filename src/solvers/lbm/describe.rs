//! What a run and its user are told of a flow before it starts.

use glam::DVec3;

use super::diagnostics::FlowDiagnostics;
use super::plan::FlowPlan;
use super::plan::adaptation::Adaptation;
use super::plan::numerics::{Numerics, SOUND};
use super::planned::PlannedFlow;
use crate::case::{Domain, Flow};
use crate::diagnostics::series;
use crate::error::Result;
use crate::grid::Grid;
use crate::solvers::{CellCounts, Conserved, Description, Rate, Term};
use crate::words::{number, significant};

type Fact = (&'static str, String);

/// What follows from the numerics alone.
pub fn of_numerics(flow: &Flow, domain: &Domain, numerics: &Numerics, grid: &Grid) -> Description {
    let Numerics { length, speed, time_step, .. } = *numerics;
    let crossing = f64::from(domain.cells.max_element()) / SOUND * time_step;
    Description {
        time_step,
        chooses_steps: false,
        reference_speed: speed,
        time_scale: (length / speed).min(length * length / flow.viscosity),
        settling_time: (length / speed).min(0.1 * length * length / flow.viscosity).max(2.0 * crossing),
        started_at: numerics.body_ramp,
        force_axes: DVec3::AXES,
        cell_counts: CellCounts::of(grid),
        regrid_steps: None,
        traffic_per_cell: 0.0,
        series: Vec::new(),
        rates: Vec::new(),
        oscillations: Vec::new(),
        constants: Vec::new(),
        facts: Vec::new(),
        warnings: Vec::new(),
        cautions: Vec::new(),
        conserved: Vec::new(),
        is_at_rest: false,
        remedy: numerics.remedy("set `numerics: (collision: Regularized, turbulence: Smagorinsky)`"),
    }
}

/// Adds what depends on the whole plan, and then what each module has to tell. The numerics were chosen for the
/// cells of `domain`, and `closure` names the model of the scales that those do not resolve.
pub fn complete(planned: &mut PlannedFlow, domain: &Domain, closure: Option<String>) -> Result<()> {
    let PlannedFlow { plan, modules, faces, grid, description, .. } = planned;
    let FlowPlan { flow, numerics, .. } = &**plan;
    description.force_axes = plan.force_axes;
    description.chooses_steps = plan.settings.varies_time_step;
    description.regrid_steps = plan.adaptation.as_ref().map(|adaptation| adaptation.interval);
    description.traffic_per_cell = (2 * plan.lattice.stored.len() as u64 * numerics.storage.bytes()) as f64;
    description.series = FlowDiagnostics::new(plan, modules, grid)?.names()?;
    let energy = description.series.iter().position(|name| name == "kinetic_energy");
    let terms = energy.map(|column| Term { column, factor: -1.0, period: None }).into_iter().collect();
    description.rates.push(Rate { name: "energy_decay".into(), terms });
    if !flow.faces().any(|(_, face)| face.sets_pressure()) {
        let remedy = if flow.is_closed() { "use a smaller cell" } else { "give the fluid an `Outlet`" };
        description.conserved.push(Conserved::mass(remedy));
    }

    let facts = &mut description.facts;
    facts.extend(numerics_facts(plan, domain, closure));
    if !plan.partition.comm.is_single() {
        facts.push(("parts", plan.partition.describe()));
    }
    facts.extend(grid_facts(plan, grid));
    let is_driven = !plan.settings.driven_axes.is_empty();
    if numerics.ramp > 0.0 && (is_driven || faces.iter().any(|face| face.kernel.is_ramped)) {
        description.started_at = numerics.ramp;
        facts.push(("start", format!("the flow comes up to speed over a time of {}", number(numerics.ramp))));
    }
    if flow.faces().any(|(_, face)| numerics.absorbs(face)) {
        facts.push(("outlets", "absorbing".into()));
    }
    let all_bodies = || plan.bodies.iter().chain(plan.unfitted_bodies.iter().map(|body| &body.placed));
    facts.extend(plan.bodies.iter().map(|body| series::body_fact(&body.name, body.volume, plan.reference_area(body))));
    facts.extend(series::file_facts(all_bodies()));
    for body in all_bodies() {
        description.constants.extend(series::body_constants(&body.name, body.volume, plan.reference_area(body)));
    }

    for module in modules.iter() {
        module.physics.describe(plan, description);
    }
    Ok(())
}

fn numerics_facts(plan: &FlowPlan, domain: &Domain, closure: Option<String>) -> Vec<Fact> {
    let Numerics { speed, length, speed_scale, tau_minus_half, collision, equilibrium, storage, .. } = plan.numerics;
    let reynolds = speed * length / plan.flow.viscosity;
    let lattice_speed = speed * speed_scale;
    let mut models = closure.unwrap_or("no turbulence model".into());
    if plan.claimed_walls.any() {
        models += &format!(", {} walls", plan.claimed_walls.rule);
    }
    vec![
        series::reference_fact(speed, length),
        (
            "Reynolds number",
            format!("{} ({} per cell)", number(reynolds), number(reynolds * domain.finest_cell() / length)),
        ),
        ("Mach number", format!("{} (lattice speed {})", number(lattice_speed / SOUND), number(lattice_speed))),
        ("relaxation time", significant(0.5 + tau_minus_half, 8)),
        ("numerics", format!("{:?}, {collision:?}, {equilibrium:?}, {models}, {storage:?}", plan.settings.lattice)),
    ]
}

fn grid_facts(plan: &FlowPlan, grid: &Grid) -> Vec<Fact> {
    let mut facts = Vec::new();
    let Some(coupling) = plan.coupling else {
        if let Some(blocks) = grid.hierarchy() {
            let percentage = significant(100.0 * blocks.stored_cells() as f64 / plan.domain.count() as f64, 2);
            facts.push(("sparse memory", format!("blocks for {percentage}% of the box")));
        }
        return facts;
    };
    for level in grid.levels() {
        let cell = number(level.domain.cell);
        facts.push(("level", format!("{}: {} fluid cells, each {cell} across", level.number, level.fluid_leaves())));
    }
    facts.push(("coupling", format!("{coupling:?}")));
    if let Some(Adaptation { criterion, policy, interval }) = &plan.adaptation {
        let on = match criterion {
            Some(criterion) => format!("on {}, up to level {}", criterion.name(), policy.levels),
            None => "following the bodies".into(),
        };
        facts.push(("adaptation", format!("{on}, every {interval} steps; the cells above are before it")));
    }
    facts
}
