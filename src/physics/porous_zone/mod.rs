//! Porous zones: the drag of Darcy and Forchheimer, -grad p = mu u / K + F rho |u| u / 2, as an implicit body force.

mod context;
mod estimates;
mod overlap;
mod placed;

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use self::context::PorousContext;
use self::estimates::Throughflow;
use self::overlap::ZoneOnGrid;
use self::placed::PlacedZone;
use crate::case::{Collision, DomainBc, Flow, Problem, Side};
use crate::diagnostics::{MeasurementKey, Series};
use crate::error::Result;
use crate::field::{FieldSpec, FieldWriter, Ghosts, Precision};
use crate::geometry::Solid;
use crate::gpu::{Gpu, Pass, SumLayout, SumPlaces, sums_struct};
use crate::grid::Grid;
use crate::solvers::Description;
use crate::solvers::lbm::device::sums::over_fluid;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, Hook, KernelCode, Passes, Physics, SeriesGroup, Setup, StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::scales::{CaseGeometry, CharacteristicScales, InputSampler, ModuleScales, largest};
use crate::solvers::lbm::plan::time_step::StepLimits;

use crate::words::number;

/// One word for each zone: see [`overlap::Overlap`].
const OVERLAPS: &str = "zone_overlaps";
const ZONE_INTEGRALS: MeasurementKey = MeasurementKey::new("porous zones");

sums_struct! {
/// In the lattice units of level 0.
    PorousSums {
        /// The flow into the zone plus that out of it.
        crossing: f64,
        /// The power that the drag takes from the fluid, over the density.
        power: f64,
    }
}

struct PorousSetup {
    count: usize,
    zones: Vec<PlacedZone>,
    reference_speed: f64,
}

struct PorousZones {
    zones: Vec<PlacedZone>,
    sums: ZoneSumsPass,
}

#[derive(Serialize)]
struct ZoneSumsPass {
    places: SumPlaces<PorousSums>,
    count: usize,
}

#[derive(Clone)]
struct PorousPasses(Arc<PorousZones>);

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if flow.porous_zones.is_empty() {
        return Ok(None);
    }
    Ok(Some(Box::new(PorousSetup { count: flow.porous_zones.len(), zones: Vec::new(), reference_speed: 0.0 })))
}

impl Setup for PorousSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("porous_zone", "porous zones", flow.place.key("zones"))
            .with_features(Feature::BASIC)
            .with_features(Feature::ADVANCED)
            .with_modules(&[
                "flow_control",
                "mass_correction",
                "rotating_frame",
                "scalar_transport",
                "immersed_boundary",
                "statistics",
                "les",
                "wall_model",
                "sponge",
            ])
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        draft.settings.is_forced = true;
        Ok(())
    }

    fn fields(&self) -> Vec<FieldSpec> {
        vec![FieldSpec { ghosts: Ghosts::Cells, ..FieldSpec::new(OVERLAPS, self.count as u32, Precision::U32) }]
    }

    fn load_geometry(&mut self, draft: &mut Draft, geometry: &mut CaseGeometry) -> Result<()> {
        let Draft { problem, flow, warnings, .. } = draft;
        for zone in &flow.porous_zones {
            self.zones.push(PlacedZone::new(zone, flow, &problem.domain, &geometry.solids, warnings)?);
        }
        Ok(())
    }

    fn prescribe(&mut self, flow: &Flow, sampler: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        let Some(ends) = Throughflow::of(flow, sampler.domain) else { return Ok(()) };
        let mut speed = flow.control.map_or(0.0, |control| control.velocity.length());
        for (side, face) in flow.faces() {
            if let DomainBc::Inlet { velocity, .. } = face {
                let place = flow.face_place(side).key("velocity");
                speed = speed.max(largest(&sampler.vectors(velocity, Some(side), &sampler.times, place)?));
            }
        }
        let with_gradients =
            self.zones.iter().map(|placed| (&placed.shape, estimates::gradients(&placed.zone, flow.viscosity, speed)));
        let zones: Vec<(&Solid, DVec3)> = with_gradients.collect();
        scales.head += estimates::least_drop(&ends, &zones, &sampler.geometry.solids, sampler.domain);
        Ok(())
    }

    fn adjust_fluid(&mut self, draft: &mut Draft, scales: &CharacteristicScales, _: f64) -> Result<()> {
        self.reference_speed = scales.reference_speed(&draft.flow)?;
        Ok(())
    }

    fn limit_time_step(&mut self, draft: &Draft, _: Collision, limits: &mut StepLimits) -> Result<()> {
        for placed in &self.zones {
            limits.at_most(placed.longest_step(draft.flow.viscosity, self.reference_speed));
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let mut layout = SumLayout::default();
        let sums = ZoneSumsPass { places: layout.add(self.count), count: layout.count };
        Ok(Some(Arc::new(PorousZones { zones: self.zones, sums })))
    }
}

impl Physics for PorousZones {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        KernelCode::new(&[Hook::Drag], &PorousContext::new(&plan.flow))
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        for placed in &self.zones {
            description
                .facts
                .push(("porous zone", format!("{}: volume about {}", placed.zone.name, number(placed.volume))));
            description.warnings.extend(placed.warning(plan));
        }
    }

    /// The flow rate Q is half of the integral of |u . n| over the zone's surface. The pressure drop is the power of
    /// the drag over Q, which for a plug is the difference across it.
    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group != SeriesGroup::Main {
            return;
        }
        let FlowSample { plan, numerics, .. } = sample;
        let total = sample.measurements.total(ZONE_INTEGRALS, 0);
        let face_area = plan.domain.cell_volume() / plan.domain.cell;
        for (n, zone) in plan.flow.porous_zones.iter().enumerate() {
            let sums = self.sums.places.read(&total, n);
            let flow_rate = sums.crossing / 2.0;
            let drop = if flow_rate > 0.0 { sums.power / flow_rate } else { 0.0 };
            series.put(&[&zone.name, "flow_rate"], flow_rate * face_area / numerics.speed_scale);
            series.put(&[&zone.name, "pressure_drop"], drop * plan.flow.density / numerics.speed_scale.powi(2));
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(PorousPasses(self))))
    }
}

impl Passes for PorousPasses {
    fn write_fields(&mut self, plan: &FlowPlan, writer: &FieldWriter, _: bool) -> Result<()> {
        let level = writer.level;
        let open_sides = Side::ALL.map(|side| plan.flow.face(side).is_open() || plan.flow.is_periodic(side.axis()));
        writer.write_new(OVERLAPS, &|cell, words| {
            for (word, PlacedZone { shape: zone, .. }) in words.iter_mut().zip(&self.0.zones) {
                *word =
                    ZoneOnGrid { zone, bodies: level.solids, domain: level.domain, open_sides }.overlap(cell).packed();
            }
        })
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let sums = &self.0.sums;
        let pass = Pass::new("physics/porous_zone/zone_integrals").with(sums);
        step.monitor.add_sums(ZONE_INTEGRALS, over_fluid(&step.state.storage, step.grid, pass, sums.count)?);
        Ok(())
    }
}
