//! Immersed bodies where they are now: for pictures, and as facets with the pressure on them.

use glam::{DAffine3, DVec3, UVec3};

use super::hull::BodyPrototype;
use super::{ImmersedBodies, ImmersedBodyInstance, RigidBodyState};
use crate::case::Flow;
use crate::error::Result;
use crate::geometry::{self, Facets, Figure};
use crate::gpu::Recording;
use crate::grid::Tiling;
use crate::solvers::Surface;
use crate::solvers::lbm::faces;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;

/// The facets of a hull, and the middle and the normal of each.
pub struct Net {
    facets: Facets,
    feet: Vec<[DVec3; 2]>,
}

impl Net {
    pub fn new(prototype: &BodyPrototype) -> Self {
        let (facets, feet) = geometry::net(&prototype.solid, &prototype.surface_samples.frame);
        Self { facets, feet }
    }
}

/// The density less 1 at each point, from the cells of the finest level round it that have fluid.
fn densities(plan: &FlowPlan, state: &State, points: &[DVec3], steps: u64) -> Result<Vec<Option<f64>>> {
    let finest = plan.domain.finest;
    let domain = plan.domain.on_finest_level();
    let tiling = Tiling::new(&domain, &faces::topology(&plan.flow, &domain).faces);
    let around = |point: DVec3| {
        let at = domain.in_cells(point) * tiling.axes.as_dvec3();
        tiling.corners().map(move |corner| {
            let cell = at.floor() + corner.as_dvec3();
            let weight = (1.0 - (cell - at).abs()).element_product();
            tiling.wrap(cell.as_ivec3()).map_or((UVec3::ZERO, 0.0), |cell| (cell, weight))
        })
    };
    let mut found = Vec::new();
    let corners = tiling.corners().count();
    for points in state.pieces(points, 16 * corners) {
        let cells =
            points.iter().flat_map(|&point| around(point)).map(|(cell, _)| cell.extend(finest as u32).to_array());
        let (cells, width): (Vec<[u32; 4]>, _) = (cells.collect(), plan.probe_width());
        let values = state.gpu.buffer_of("probe values", &vec![[f32::NAN; 4]; width * cells.len()])?;
        let buffers = [("probed_cells", &state.gpu.buffer_of("probe cells", &cells)?), ("probed_values", &values)];
        let mut recording = Recording::default();
        for patch in state.patches_of(finest) {
            recording.run(state.dispatch(Stage::Probes, patch, &buffers, cells.len() as u64)?.after(steps << finest));
        }
        recording.read(&values, values.bytes());
        let mut readings = state.gpu.execute(recording)?;
        for (&point, values) in
            points.iter().zip(readings.take::<[f32; 4]>(width * cells.len()).chunks(width * corners))
        {
            let wet = around(point).zip(values.iter().step_by(width)).filter(|(_, value)| !value[3].is_nan());
            let (sum, all) = wet.fold((0.0, 0.0), |(sum, all), ((_, weight), value)| {
                (sum + weight * f64::from(value[3]), all + weight)
            });
            found.push((all > 0.0).then(|| sum / all));
        }
    }
    Ok(found)
}

impl ImmersedBodies {
    /// From where the case gives the body's hull to where it is, with its pivot in the domain along periodic axes.
    fn placement(&self, flow: &Flow, instance: &ImmersedBodyInstance, report: &RigidBodyState) -> DAffine3 {
        let domain = &self.scales.domain;
        let periodic = flow.periodic_axes();
        let wrapped = domain.min + (report.position - domain.min).rem_euclid(domain.size());
        let position = DVec3::select(periodic.into(), wrapped, report.position);
        DAffine3::from_rotation_translation(
            report.rotation,
            position - report.rotation * self.prototypes[instance.prototype].pivot,
        )
    }

    /// A body that lies across a periodic face comes once for each side.
    pub fn figures(&self, flow: &Flow, reports: &[RigidBodyState]) -> Vec<Figure<'_>> {
        let domain = &self.scales.domain;
        let mut figures = Vec::new();
        let laps = UVec3::from([0, 1, 2].map(|axis| u32::from(flow.is_periodic(axis) && axis < domain.dimensions)));
        let whole = geometry::Bounds::of_domain(domain);
        for (instance, report) in self.instances.iter().zip(reports) {
            let prototype = &self.prototypes[instance.prototype];
            let placement = self.placement(flow, instance, report);
            let is_enclosure = prototype.solid.is_enclosure();
            let bounds = prototype.surface_samples.frame.bounds.grown(domain.size() * f64::from(is_enclosure));
            let laps = laps * u32::from(!is_enclosure);
            let copies = geometry::cells_between(UVec3::ZERO, 2 * laps + 1).map(|lap| {
                let shift = DAffine3::from_translation((lap.as_dvec3() - laps.as_dvec3()) * domain.size());
                Figure { solid: &prototype.solid, bounds, placement: shift * placement, is_enclosure }
            });
            figures.extend(copies.filter(|figure| figure.placed_bounds().overlaps(&whole)));
        }
        figures
    }

    pub fn surfaces<'a>(
        &'a self,
        plan: &FlowPlan,
        state: &State,
        reports: &[RigidBodyState],
        steps: u64,
    ) -> Result<Vec<Surface<'a>>> {
        let cell = self.scales.domain.cell;
        let scale = plan.numerics.pressure_scale;
        let bodies = self.instances.iter().zip(reports).filter_map(|(instance, report)| {
            Some((instance, report, self.nets.get(instance.prototype)?, self.placement(&plan.flow, instance, report)))
        });
        let points = bodies.clone().flat_map(|(instance, _, net, placement)| {
            // Within the kernel's reach, the pressure is a blend of those on the two sides of the markers. So it is read
            // at that distance and at twice that, and extrapolated.
            let depth = if self.prototypes[instance.prototype].is_shell { 0.0 } else { self.depth };
            let standoff = (f64::from(plan.flow.numerics.immersed.kernel.width()) / 2.0 - depth).max(1.0) * cell;
            let out = move |[foot, normal]: [DVec3; 2], times: f64| {
                placement.transform_point3(foot + times * standoff * normal)
            };
            net.feet.iter().flat_map(move |&foot| [out(foot, 1.0), out(foot, 2.0)])
        });
        let densities = densities(plan, state, &points.collect::<Vec<_>>(), steps)?;
        let mut pressures = densities.chunks(2).map(|pair| match *pair {
            [Some(near), Some(far)] => (2.0 * near - far) / scale,
            _ => pair[0].unwrap_or(0.0) / scale,
        });
        let dynamic_pressure = plan.flow.density * plan.numerics.speed.powi(2) / 2.0;
        let surfaces = bodies.map(|(instance, report, net, placement)| {
            let pressures: Vec<f64> = pressures.by_ref().take(net.feet.len()).collect();
            let velocity = |&[foot, _]: &[DVec3; 2]| {
                let arm = report.rotation * (foot - self.prototypes[instance.prototype].pivot);
                (report.motion[0] + report.motion[1].cross(arm)).as_vec3().to_array()
            };
            let moved = |&point: &DVec3| placement.transform_point3(point);
            Surface {
                name: &instance.placed.name,
                facets: Facets { points: net.facets.points.iter().map(moved).collect(), ..net.facets.clone() },
                arrays: vec![
                    (
                        "pressure",
                        1,
                        pressures
                            .iter()
                            .map(|pressure| (plan.reference_pressure_on_device() + pressure) as f32)
                            .collect(),
                    ),
                    (
                        "pressure_coefficient",
                        1,
                        pressures.iter().map(|pressure| (pressure / dynamic_pressure) as f32).collect(),
                    ),
                    ("velocity", 3, net.feet.iter().flat_map(velocity).collect()),
                ],
            }
        });
        Ok(surfaces.collect())
    }
}
