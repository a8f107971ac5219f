//! What flows along the axis of a sector: total pressure and angular momentum.

use serde::Serialize;

use crate::case::Side;
use crate::diagnostics::{MeasurementKey, Series};
use crate::error::Result;
use crate::gpu::{Pass, SumLayout, SumPlaces, sums_struct};
use crate::solvers::lbm::device::sums::over_fluid;
use crate::solvers::lbm::extension::{FlowSample, StepBuilder};
use crate::solvers::lbm::plan::FlowPlan;

const AXIAL_FLUXES: MeasurementKey = MeasurementKey::new("axial fluxes");

sums_struct! {
    /// Through a face across the axis, or through a plane: the flux of mass, and what that carries.
    AxialFluxes {
        mass: f64,
        total_pressure: f64,
        angular_momentum: f64,
    }
}

/// The places of the sums, as `axial_fluxes.wgsl` is told them.
#[derive(Serialize)]
pub struct AxialSections {
    /// The low and the high face.
    faces: SumPlaces<AxialFluxes>,
    planes: SumPlaces<AxialFluxes>,
    count: usize,
    #[serde(skip)]
    open_faces: Vec<Side>,
}

impl AxialSections {
    /// `None` unless something can flow through a face across the `axis`, or through a plane.
    pub fn new(plan: &FlowPlan, axis: usize) -> Option<Self> {
        let ends = [Side::new(axis, false), Side::new(axis, true)];
        let open_faces: Vec<Side> = ends.into_iter().filter(|&side| plan.flow.face(side).is_open()).collect();
        if open_faces.is_empty() && plan.output.planes.is_empty() {
            return None;
        }
        let mut layout = SumLayout::default();
        Some(Self {
            faces: layout.add(2),
            planes: layout.add(plan.output.planes.len()),
            count: layout.count,
            open_faces,
        })
    }

    pub fn add_sums(&self, step: &mut StepBuilder) -> Result<()> {
        let pass = Pass::new("physics/rotational_periodicity/axial_fluxes").with(self);
        step.monitor.add_sums(AXIAL_FLUXES, over_fluid(&step.state.storage, step.grid, pass, self.count)?);
        Ok(())
    }

    pub fn put_series(&self, sample: &FlowSample, series: &mut Series) {
        let FlowSample { plan, numerics, .. } = sample;
        let total = sample.measurements.total(AXIAL_FLUXES, 0);
        let scale = plan.flow.density * plan.domain.cell_volume() / plan.domain.cell / numerics.speed_scale.powi(2);
        // The mean weighted by the flux of mass.
        let total_pressure = |sums: &AxialFluxes| {
            plan.reference_pressure
                + if sums.mass == 0.0 { 0.0 } else { sums.total_pressure / sums.mass / numerics.pressure_scale }
        };
        let of_faces = self.open_faces.iter().map(|side| (side.name(), self.faces.read(&total, side.is_high().into())));
        let of_planes =
            plan.output.planes.iter().enumerate().map(|(n, plane)| (plane.name.clone(), self.planes.read(&total, n)));
        for (name, sums) in of_faces.chain(of_planes) {
            series.put(&[&name, "total_pressure"], total_pressure(&sums));
            series.put(&[&name, "angular_momentum_flow"], scale * sums.angular_momentum);
        }
        if self.open_faces.len() == 2 {
            let low = self.faces.read(&total, 0);
            let high = self.faces.read(&total, 1);
            series.put(
                &["total_pressure_loss"],
                (total_pressure(&low) - total_pressure(&high)) * (low.mass + high.mass).signum(),
            );
        }
    }
}
