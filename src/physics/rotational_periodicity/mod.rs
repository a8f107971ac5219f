//! One sector of a ring (Wang and Wu 2015). The fluid goes on for a little beyond each of its faces, and the outermost
//! cells there are ghosts, filled after each step from their twins on the other side.

mod axial_fluxes;
mod donors;
mod overlap;
mod periodic_bc;
mod symmetry;

use std::sync::Arc;

use glam::{DQuat, DVec3};
use serde::Serialize;

use self::axial_fluxes::AxialSections;
use self::periodic_bc::RotationalPeriodicBc;
use crate::archive::Archive;
use crate::case::{Flow, Memory, Problem, Sector};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::geometry::Solid;
use crate::gpu::{Gpu, Recording};
use crate::grid::Grid;
use crate::schedule::Slot;
use crate::solvers::Description;
use crate::solvers::lbm::boundary::BoundaryState;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::extension::{
    Capabilities, CheckpointPlace, Draft, Feature, FlowSample, Hook, KernelCode, Passes, Physics, SeriesGroup, Setup,
    StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::wetted_face;
use crate::solvers::lbm::plan::scales::CaseGeometry;
use crate::solvers::single_device_only;
use crate::words;

/// A sector that is the whole ring has no periodic boundary, and only adds series.
struct SectorSetup(Sector);

struct RingSector {
    sector: Sector,
    sections: Option<AxialSections>,
}

#[derive(Clone)]
struct SectorPasses {
    ring: Arc<RingSector>,
    /// The state of the ghosts of each level.
    states: Vec<BoundaryState>,
}

#[derive(Serialize)]
struct SectorContext {
    axis: usize,
    /// A point on the axis.
    through: [f64; 3],
    angle: f64,
    /// Unit vectors from the axis to the middle of the sector, and across that.
    middle: [f64; 3],
    sideways: [f64; 3],
    blend: f64,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    let Some(sector) = flow.sector else { return Ok(None) };
    Ok(Some(Box::new(SectorSetup(sector))))
}

impl Setup for SectorSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        let common = Capabilities::new("rotational_periodicity", "a `sector`", flow.place.key("sector"))
            .with_features(Feature::BASIC)
            .with_modules(&["flow_control", "mass_correction", "rotating_frame"]);
        if self.0.is_whole() {
            return common.with_features(Feature::ADVANCED).with_modules(&["immersed_boundary"]);
        }
        common
            .with_features(&[
                Feature::Ranks,
                Feature::MovingSurfaces,
                Feature::HalfPrecision,
                Feature::CounterSlip,
                Feature::MeiOrFilippovaWalls,
            ])
            .remedy_for_module("immersed_boundary", "give them fitted walls; a `surface` can move")
            .remedy_for_feature(Feature::ConservativeCoupling, "use `Bubble`")
            .remedy_for_feature(Feature::InflowTurbulence, "run the whole ring with `count: 1`")
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let sector = self.0;
        if sector.is_whole() {
            return Ok(());
        }
        let domain = &draft.problem.domain;
        // Ranks are cut across the last axis, and a ghost's twin must be on its own rank.
        if !draft.comm.is_single() && (sector.axis + 1 != domain.dimensions || domain.finest > 0) {
            let subject = "is refined or not about the z of a 3D domain, and such a one ";
            return Err(single_device_only(&draft.flow.place.key("sector"), subject, draft.comm));
        }
        symmetry::check(&sector, &draft.flow, domain)?;
        draft.settings.overlaps = true;
        draft.settings.preferred_memory = Some(Memory::Sparse);
        draft.settings.enclosed_axes.extend(sector.across());
        Ok(())
    }

    fn load_geometry(&mut self, draft: &mut Draft, geometry: &mut CaseGeometry) -> Result<()> {
        if !self.0.is_whole() {
            geometry
                .solids
                .push(Solid::OutsideSector { sector: self.0, margin: overlap::margin(&draft.problem.domain) });
        }
        Ok(())
    }

    fn check_grid(&self, flow: &Flow, grid: &Grid) -> Result<()> {
        if !self.0.is_whole()
            && let Some(side) = wetted_face(grid, &self.0.across())?
        {
            let remedy = "close it with a body, such as `Outside(Cylinder(..))`, and let the domain reach 5 cells beyond \
                      its faces and 1 beyond its rim";
            return Err(flow.place.key("sector").error(format!("has fluid on {side:?}"), remedy));
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        Ok(Some(Arc::new(RingSector { sector: self.0, sections: AxialSections::new(plan, self.0.axis) })))
    }
}

impl Physics for RingSector {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        let sector = &self.sector;
        let turn = DQuat::from_axis_angle(DVec3::AXES[sector.axis], sector.middle);
        let [middle, sideways] = sector.across().map(|axis| (turn * DVec3::AXES[axis]).to_array());
        let context = SectorContext {
            axis: sector.axis,
            through: (sector.through - plan.domain.origin()).to_array(),
            angle: sector.angle,
            middle,
            sideways,
            blend: overlap::BLEND * plan.domain.cell,
        };
        KernelCode::new(if sector.is_whole() { &[] } else { &[Hook::VolumeWeight] }, &context)
    }

    fn describe(&self, _: &FlowPlan, description: &mut Description) {
        if !self.sector.is_whole() {
            let degrees = words::number(self.sector.angle.to_degrees());
            description.facts.push(("sector", format!("{degrees} degrees; sums and loads are those of one pitch")));
        }
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if let (SeriesGroup::Last, Some(sections)) = (group, &self.sections) {
            sections.put_series(sample, series);
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(SectorPasses { ring: self, states: Vec::new() })))
    }
}

impl Passes for SectorPasses {
    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        if let Some(sections) = &self.ring.sections {
            sections.add_sums(step)?;
        }
        if self.ring.sector.is_whole() {
            return Ok(());
        }
        let gpu = &step.state.gpu;
        let old_states = std::mem::take(&mut self.states);
        let mut recording = Recording::default();
        for level in step.grid.levels() {
            let condition = RotationalPeriodicBc::new(step.state, step.grid, self.ring.sector, &level)?;
            for (on_level, work) in condition.work {
                step.schedule.levels[level.number].add_on(Slot::PostFinerLevels, on_level, work);
            }
            if let Some(old) = old_states.get(level.number) {
                condition.state.take_over(old, gpu, &mut recording)?;
            }
            self.states.push(condition.state);
        }
        gpu.submit(recording)?;
        Ok(())
    }

    fn checkpoint(&mut self, place: CheckpointPlace, state: &State, archive: &mut Archive) -> Result<()> {
        if place == CheckpointPlace::AfterBoundaries {
            for ghosts in &mut self.states {
                ghosts.checkpoint(&state.gpu, archive, "boundary cells")?;
            }
        }
        Ok(())
    }
}
