//! The series of the scalars.

use super::bounded_faces;
use crate::case::{Condition, Domain, Scalar};
use crate::diagnostics::series::Put;
use crate::gpu::{Readings, Recording, Reduction, Total};
use crate::solvers::lbm::numerics::Numerics;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::reference::ScalarScales;

/// Those of `shaders/solvers/lbm/scalars/sums.wgsl`, and of `flows.wgsl`.
pub const SURVEY_SUMS: usize = 8;
pub const WALL_SUMS: usize = 4;

/// The sums of one scalar on the device.
pub struct ScalarSums {
    pub survey: Reduction,
    /// Each with the number of its first wall, and the area of its level's cell's side.
    pub walls: Vec<(Reduction, usize, f64)>,
}

/// The same on the host, in the units of level 0. The walls are the fitted bodies, the faces and the immersed bodies.
pub struct ScalarTotals {
    pub survey: Total,
    walls: Vec<[f64; WALL_SUMS]>,
}

impl ScalarSums {
    pub fn record(&self, recording: &mut Recording) {
        [&self.survey]
            .into_iter()
            .chain(self.walls.iter().map(|walls| &walls.0))
            .for_each(|sums| sums.record(recording));
    }

    pub fn take(&self, readings: &mut Readings, totals: &mut ScalarTotals) {
        totals.survey = self.survey.take(readings).swap_remove(0);
        for (reduction, first, area) in &self.walls {
            for (wall, total) in totals.walls[*first..].iter_mut().zip(reduction.take(readings)) {
                wall.iter_mut().zip(total.sums).for_each(|(sum, more)| *sum += area * more);
            }
        }
    }
}

struct Wall {
    name: String,
    /// `None` on an immersed body that the scalar passes through.
    condition: Option<Condition>,
    is_open: bool,
}

struct Gauge {
    scalar: Scalar,
    scales: ScalarScales,
    walls: Vec<Wall>,
    has_exact: bool,
    /// The square of the buoyancy frequency of its background.
    layering: f64,
}

pub struct ScalarGauges {
    all: Vec<Gauge>,
    domain: Domain,
    gravity: f64,
    viscosity: f64,
}

impl ScalarGauges {
    pub fn new(plan: &FlowPlan) -> Self {
        let flow = &plan.flow;
        let gauge = |(scalar, scales): (&Scalar, &ScalarScales)| {
            let wall = |name: &str, condition: Option<&Condition>| Wall {
                name: name.into(),
                condition: condition.cloned(),
                is_open: false,
            };
            let fitted = flow.bodies.iter().zip(&scalar.bodies).map(|(body, given)| wall(&body.name, Some(given)));
            let faces = bounded_faces(flow).into_iter().map(|side| Wall {
                is_open: flow.face(side).is_open(),
                ..wall(&side.name(), scalar.faces[side as usize].as_ref())
            });
            let copies = flow
                .immersed
                .iter()
                .zip(&scalar.immersed)
                .flat_map(|(body, given)| body.copies.iter().map(|copy| wall(&copy.0, given.as_ref())));
            Gauge {
                walls: fitted.chain(faces).chain(copies).collect(),
                has_exact: plan.exact.of(scalar.field).is_some(),
                layering: -scalar.expansion * flow.gravity.dot(scalar.background),
                scalar: scalar.clone(),
                scales: *scales,
            }
        };
        let all = flow.scalars.iter().zip(&plan.scalars).map(gauge).collect();
        Self { all, domain: plan.domain, gravity: flow.gravity.length(), viscosity: flow.viscosity }
    }

    /// Totals of zeros.
    pub fn blank(&self) -> Vec<ScalarTotals> {
        let survey = Total { sums: vec![0.0; SURVEY_SUMS], ..Total::default() };
        self.all
            .iter()
            .map(|gauge| ScalarTotals { survey: survey.clone(), walls: vec![[0.0; WALL_SUMS]; gauge.walls.len()] })
            .collect()
    }

    /// `values` are those of a probe, less their references.
    pub fn put_probe(&self, probe: &str, values: impl Iterator<Item = f64>, put: Put) {
        self.all
            .iter()
            .zip(values)
            .for_each(|(gauge, value)| put(&[probe, &gauge.scalar.name], gauge.scales.reference + value));
    }

    /// `volume` is the fluid's in cells, and `dissipation` that of its kinetic energy. Returns the magnitudes that
    /// settle in a steady state.
    pub fn read(
        &self,
        totals: &[ScalarTotals],
        numerics: &Numerics,
        [volume, dissipation]: [f64; 2],
        put: Put,
    ) -> Vec<f64> {
        let mut settling = Vec::new();
        let mut energy = 0.0;
        let mut mixing = 0.0;
        for (gauge, totals) in self.all.iter().zip(totals) {
            let Scalar { name, expansion, capacity, .. } = &gauge.scalar;
            let sums = &totals.survey.sums;
            // Weighted by mass, so that the mean in a closed domain is what the step conserves.
            let [mean, square] = [sums[0], sums[1]].map(|sum| sum / sums[7].max(f64::MIN_POSITIVE));
            let fading = sums[2] / numerics.time_step / volume;
            put(&[name, "bulk"], gauge.scales.reference + mean);
            put(&[name, "variance"], (square - mean * mean).max(0.0));
            put(&[name, "dissipation"], fading);
            let per_amount = capacity * self.domain.cell_volume() / numerics.time_step;
            put(&[name, "source"], per_amount * sums[3]);
            let flows = self.read_walls(gauge, &totals.walls, numerics, per_amount, put);
            put(&[name, "imbalance"], per_amount * sums[3] + flows.iter().sum::<f64>());
            if gauge.has_exact {
                put(&["error", name], (sums[5] / if sums[6] > 0.0 { sums[6] } else { volume }).sqrt());
            }
            settling.extend([
                square.sqrt(),
                flows.iter().map(|flow| flow.abs()).sum::<f64>() + 1e-4 * per_amount * square.sqrt(),
            ]);
            if gauge.layering > 0.0 {
                let per_square = (expansion * self.gravity).powi(2) / gauge.layering;
                energy = energy + per_square * square / 2.0;
                mixing = mixing + per_square * fading;
            } else {
                energy += expansion * sums[4] / volume;
            }
        }
        if self.all.iter().any(|gauge| gauge.scalar.expansion != 0.0) {
            put(&["potential_energy"], energy);
        }
        if self.all.iter().any(|gauge| gauge.layering > 0.0) {
            let layering: f64 = self.all.iter().map(|gauge| gauge.layering.max(0.0)).sum();
            put(&["potential_dissipation"], mixing);
            put(&["flux_coefficient"], if dissipation > 0.0 { mixing / dissipation } else { 0.0 });
            put(&["buoyancy_reynolds"], dissipation / (self.viscosity * layering));
        }
        settling
    }

    /// Returns what comes from each wall.
    fn read_walls(
        &self,
        gauge: &Gauge,
        sums: &[[f64; WALL_SUMS]],
        numerics: &Numerics,
        per_amount: f64,
        put: Put,
    ) -> Vec<f64> {
        let scalar = &gauge.scalar;
        let mut flows = Vec::new();
        for (wall, &[amount, area, surface, _]) in gauge.walls.iter().zip(sums) {
            let Some(condition) = &wall.condition else { continue };
            let area = area.max(1e-30);
            let flow = per_amount * amount;
            put(&[&wall.name, &scalar.name, "flow"], flow);
            flows.push(flow);
            put(&[&wall.name, &scalar.name, "value"], gauge.scales.reference + surface / area);
            // A wall with a flux has no difference but that which it makes itself.
            let is_own = matches!(condition, Condition::Flux(_)) && scalar.difference.is_none();
            if !wall.is_open && !condition.is_insulated() && (is_own || gauge.scales.difference > 0.0) {
                let difference = if is_own { (surface / area).abs() } else { gauge.scales.difference };
                let flux = amount.abs() / area / numerics.speed_scale;
                let conducted = scalar.diffusivity * difference / numerics.length;
                put(&[&wall.name, &scalar.name, "nusselt"], if conducted > 0.0 { flux / conducted } else { 0.0 });
            }
        }
        flows
    }
}
