//! What flows along the axis of a sector: total pressure and angular momentum.

use crate::case::{Domain, Side};
use crate::diagnostics::series::Put;
use crate::gpu::Total;
use crate::solvers::lbm::numerics::Numerics;
use crate::solvers::lbm::plan::FlowPlan;

pub struct Passage {
    /// The open faces across the axis, and the planes: each with its place among the sums.
    faces: Vec<(Side, usize)>,
    planes: Vec<(String, usize)>,
    domain: Domain,
    density: f64,
    reference_pressure: f64,
}

impl Passage {
    /// `None` unless something can flow through a face or a plane of a sector.
    pub fn new(plan: &FlowPlan) -> Option<Self> {
        let axis = plan.flow.sector?.axis;
        let faces = [false, true].map(|high| Side::new(axis, high)).into_iter().zip(0..);
        let faces: Vec<_> = faces.filter(|face| plan.flow.face(face.0).is_open()).collect();
        let planes: Vec<_> = plan.output.planes.iter().map(|plane| plane.name.clone()).zip(2..).collect();
        (faces.len() + planes.len() > 0).then_some(Self {
            faces,
            planes,
            domain: plan.domain,
            density: plan.flow.density,
            reference_pressure: plan.reference_pressure,
        })
    }

    /// Those of `shaders/solvers/lbm/sector/passage.wgsl`.
    pub fn sums(&self) -> usize {
        4 * (2 + self.planes.len())
    }

    pub fn read(&self, total: &Total, numerics: &Numerics, put: Put) {
        let scale = self.density * self.domain.cell_volume() / self.domain.cell / numerics.speed_scale.powi(2);
        let mut read = |name: &str, place: usize| {
            let sums = &total.sums[4 * place..];
            let pressure = self.reference_pressure
                + if sums[0] == 0.0 { 0.0 } else { sums[1] / sums[0] / numerics.pressure_scale };
            put(&[name, "total_pressure"], pressure);
            put(&[name, "angular_momentum_flow"], scale * sums[2]);
            (pressure, sums[0])
        };
        let faces: Vec<(f64, f64)> = self.faces.iter().map(|(side, place)| read(&side.name(), *place)).collect();
        self.planes.iter().for_each(|(name, place)| _ = read(name, *place));
        if let [(low, flow), (high, more)] = faces[..] {
            put(&["total_pressure_loss"], (low - high) * (flow + more).signum());
        }
    }
}
