//! What a run and its user are told of a flow before it starts.

use glam::DVec3;

use super::gauges::Gauges;
use super::gridding::Adaptation;
use super::numerics::{Numerics, SOUND};
use super::plan::FlowPlan;
use super::{permeability, phases, rheology, scalars};
use crate::case::{Domain, Flow};
use crate::diagnostics::series;
use crate::error::Result;
use crate::grid::{Grid, Level};
use crate::solvers::{CellCounts, Conserved, Description, Rate, Term};
use crate::words;

/// What follows from the numerics alone.
pub fn of_numerics(flow: &Flow, domain: &Domain, numerics: &Numerics, cell_counts: CellCounts) -> Description {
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
        cell_counts,
        regrid_steps: None,
        traffic_per_cell: 0.0,
        series: Vec::new(),
        rates: Vec::new(),
        oscillations: Vec::new(),
        constants: Vec::new(),
        facts: numerics.facts(flow, domain),
        warnings: Vec::new(),
        cautions: Vec::new(),
        conserved: Vec::new(),
        is_at_rest: false,
        remedy: numerics.remedy(),
    }
}

impl FlowPlan {
    /// Adds to the description what depends on the whole plan.
    pub(super) fn complete(&mut self, grid: &Grid) -> Result<()> {
        let gauges = Gauges::new(self, grid)?;
        let series = series::names(&self.flow.place, |put| drop(gauges.read(&gauges.blank(), put)))?;
        let mut facts = Vec::new();
        let mut constants = Vec::new();
        let ramp = self.numerics.ramp;
        facts.extend((!self.partition.comm.is_single()).then(|| ("parts", self.partition.describe())));
        facts.extend(self.grid_facts(grid));
        facts.extend(self.modelled.any().then(|| ("wall model", self.modelled.names(&self.flow).join(", "))));
        if ramp > 0.0 && (self.open_faces.iter().any(|face| face.ramped) || self.flow.control.is_some()) {
            self.description.started_at = ramp;
            facts.push(("start", format!("the flow comes up to speed over a time of {}", words::number(ramp))));
        }
        if self.open_faces.iter().any(|face| face.absorbing) {
            facts.push(("outlets", "absorbing".into()));
        }
        facts.extend(self.flow.wedge().map(|sector| {
            (
                "sector",
                format!("{} degrees; sums and loads are those of one pitch", words::number(sector.angle.to_degrees())),
            )
        }));
        facts.extend(self.sample.map(|sample| sample.fact()));
        self.description.is_at_rest =
            self.is_blocked && self.flow.scalars.is_empty() && permeability::drive(self).is_some();
        if !self.flow.faces().any(|(_, face)| face.sets_pressure()) && self.flow.sponges.is_empty() {
            let remedy = if self.flow.is_closed() { "use a smaller cell" } else { "give the fluid an `Outlet`" };
            self.description.conserved.push(Conserved::mass(remedy));
        }
        rheology::describe(self);
        scalars::describe(self);
        if !self.bodies.is_empty() && self.flow.wedge().is_none() {
            constants.push(("porosity".into(), permeability::porosity(self, grid)));
        }
        for body in self.bodies.iter().chain(self.immersed_bodies()) {
            constants.extend(series::body_constants(&body.name, body.volume, self.reference_area(body)));
        }
        facts.extend(
            self.bodies.iter().map(|body| series::body_fact(&body.name, body.volume, self.reference_area(body))),
        );
        facts.extend(series::file_facts(self.bodies.iter().chain(self.immersed_bodies())));
        if let Some(fleet) = &self.fleet {
            constants.extend(fleet.constants());
            facts.extend(fleet.facts(&self.flow));
        }
        self.description.facts.extend(facts);
        let energy = series.iter().position(|name| name == "kinetic_energy");
        let terms = energy.map(|column| Term { column, factor: -1.0, period: None }).into_iter().collect();
        self.description.rates.insert(0, Rate { name: "energy_decay".into(), terms });
        self.description.series = series;
        self.description.constants = constants;
        phases::describe(self);
        self.description.regrid_steps = self.adaptation.as_ref().map(|adaptation| adaptation.interval);
        Ok(())
    }

    fn grid_facts(&self, grid: &Grid) -> Vec<(&'static str, String)> {
        let Some(coupling) = self.coupling else {
            let share = |stored: u64| words::significant(100.0 * stored as f64 / self.domain.count() as f64, 2);
            let sparse =
                grid.hierarchy().map(|blocks| format!("blocks for {}% of the box", share(blocks.stored_cells())));
            return sparse.into_iter().map(|text| ("sparse memory", text)).collect();
        };
        let of_level = |level: &Level| {
            let cells = level.fluid_leaves();
            let cell = words::number(level.domain.cell);
            ("level", format!("{}: {cells} fluid cells, each {cell} across", level.number))
        };
        let adapts = self.adaptation.iter().map(|Adaptation { criterion, rule, interval }| {
            let on = criterion
                .as_ref()
                .map_or("following the bodies".into(), |on| format!("on {}, up to level {}", on.name(), rule.levels));
            ("adaptation", format!("{on}, every {interval} steps; the cells above are before it"))
        });
        grid.levels().iter().map(of_level).chain([("coupling", format!("{coupling:?}"))]).chain(adapts).collect()
    }
}
