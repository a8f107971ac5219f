//! The series of the scalars.

use super::scales::ScalarScales;
use crate::case::{Flow, Scalar, ScalarBc};
use crate::diagnostics::Series;
use crate::diagnostics::transport::{SCALAR_INTEGRALS, SCALAR_WALLS, ScalarSums, ScalarWallSums};
use crate::solvers::lbm::extension::FlowSample;

/// A scalar this far from its reference counts as divergence. Its square is still a number.
const LARGEST_DEPARTURE: f32 = 1e15;

struct Wall<'a> {
    name: String,
    /// `None` on an immersed body that the scalar passes through.
    condition: Option<&'a ScalarBc>,
    is_open: bool,
}

/// The walls of `scalar`, in the order of the groups of [`SCALAR_WALLS`].
fn walls<'a>(flow: &'a Flow, scalar: &'a Scalar) -> Vec<Wall<'a>> {
    let mut walls = Vec::new();
    for (body, condition) in flow.bodies.iter().zip(&scalar.bodies) {
        walls.push(Wall { name: body.name.clone(), condition: Some(condition), is_open: false });
    }
    for side in flow.bounded_faces() {
        walls.push(Wall {
            name: side.name(),
            condition: scalar.faces[side as usize].as_ref(),
            is_open: flow.face(side).is_open(),
        });
    }
    for (body, condition) in flow.immersed.iter().zip(&scalar.immersed) {
        for (name, _) in &body.copies {
            walls.push(Wall { name: name.clone(), condition: condition.as_ref(), is_open: false });
        }
    }
    walls
}

/// What turns an amount in a step of the lattice into a flow in the case's units.
fn flow_scale(scalar: &Scalar, sample: &FlowSample) -> f64 {
    scalar.capacity * sample.plan.domain.cell_volume() / sample.numerics.time_step
}

/// Puts the series of scalar `number` on each wall, and returns what comes from each.
fn put_walls(number: usize, scales: &ScalarScales, sample: &FlowSample, series: &mut Series) -> Vec<f64> {
    let FlowSample { plan, numerics, .. } = sample;
    let scalar = &plan.flow.scalars[number];
    let walls = walls(&plan.flow, scalar);
    let mut all_sums = vec![ScalarWallSums::default(); walls.len()];
    for (origin, wall, total) in sample.measurements.groups(SCALAR_WALLS.nth(number)) {
        let of_level: ScalarWallSums = total.read();
        all_sums[wall].flow += origin.side_area * of_level.flow;
        all_sums[wall].area += origin.side_area * of_level.area;
        all_sums[wall].value += origin.side_area * of_level.value;
    }

    let mut flows = Vec::new();
    for (wall, sums) in walls.iter().zip(all_sums) {
        let Some(condition) = wall.condition else { continue };
        let area = sums.area.max(1e-30);
        let flow = flow_scale(scalar, sample) * sums.flow;
        flows.push(flow);
        series.put(&[&wall.name, &scalar.name, "flow"], flow);
        series.put(&[&wall.name, &scalar.name, "value"], scales.reference + sums.value / area);
        // A wall with a flux has no difference but that which it makes itself.
        let makes_difference = matches!(condition, ScalarBc::Flux(_)) && scalar.difference.is_none();
        if !wall.is_open && !condition.is_insulated() && (makes_difference || scales.difference > 0.0) {
            let difference = if makes_difference { (sums.value / area).abs() } else { scales.difference };
            let flux = sums.flow.abs() / area / numerics.speed_scale;
            let conducted = scalar.diffusivity * difference / numerics.length;
            series.put(&[&wall.name, &scalar.name, "nusselt"], if conducted > 0.0 { flux / conducted } else { 0.0 });
        }
    }
    flows
}

/// The square of the buoyancy frequency of a scalar's background: N^2 = -beta g . grad.
fn squared_frequency(scalar: &Scalar, flow: &Flow) -> f64 {
    -scalar.expansion * flow.gravity.dot(scalar.background)
}

pub fn put_all(all_scales: &[ScalarScales], sample: &FlowSample, series: &mut Series) {
    let FlowSample { plan, volume, .. } = *sample;
    let flow = &plan.flow;
    let mut potential_energy = 0.0;
    let mut potential_dissipation = 0.0;
    for (number, (scalar, scales)) in flow.scalars.iter().zip(all_scales).enumerate() {
        let name = scalar.name.as_str();
        let total = sample.measurements.total(SCALAR_INTEGRALS.nth(number), 0);
        if total.peak.is_nan() || total.peak > LARGEST_DEPARTURE {
            series.break_down(plan.domain.on_finest_level().center(total.peak_at), "a scalar ran away");
        }
        let sums: ScalarSums = total.read();
        let mass = sums.mass.max(f64::MIN_POSITIVE);
        let mean = sums.value / mass;
        let mean_square = sums.squared_value / mass;
        let dissipation = sums.dissipation / sample.numerics.time_step / volume;
        let scale = flow_scale(scalar, sample);
        series.put(&[name, "bulk"], scales.reference + mean);
        series.put(&[name, "variance"], (mean_square - mean * mean).max(0.0));
        series.put(&[name, "dissipation"], dissipation);
        series.put(&[name, "source"], scale * sums.source);
        let flows = put_walls(number, scales, sample, series);
        series.put(&[name, "imbalance"], scale * sums.source + flows.iter().sum::<f64>());
        if plan.exact.of(scalar.field).is_some() {
            let norm = if sums.squared_exact > 0.0 { sums.squared_exact } else { volume };
            series.put(&["error", name], (sums.squared_error / norm).sqrt());
        }
        series.must_settle(mean_square.sqrt());
        series.must_settle(flows.iter().map(|flow| flow.abs()).sum::<f64>() + 1e-4 * scale * mean_square.sqrt());

        if squared_frequency(scalar, flow) > 0.0 {
            // The available potential energy is b^2 / (2 N^2), for the buoyancy b.
            let per_square = (scalar.expansion * flow.gravity.length()).powi(2) / squared_frequency(scalar, flow);
            potential_energy += per_square * mean_square / 2.0;
            potential_dissipation += per_square * dissipation;
        } else {
            potential_energy += scalar.expansion * sums.potential / volume;
        }
    }

    if flow.is_buoyant() {
        series.put(&["potential_energy"], potential_energy);
    }
    let stratification: f64 = flow.scalars.iter().map(|scalar| squared_frequency(scalar, flow).max(0.0)).sum();
    if stratification > 0.0 {
        let dissipation = sample.dissipation;
        series.put(&["potential_dissipation"], potential_dissipation);
        series.put(&["flux_coefficient"], if dissipation > 0.0 { potential_dissipation / dissipation } else { 0.0 });
        series.put(&["buoyancy_reynolds"], dissipation / (flow.viscosity * stratification));
    }
}
