//! Immersed bodies where they are now: for pictures, and as facets with the pressure on them.

use glam::{DAffine3, DVec3, UVec3};

use super::bodies::{ImmersedBodies, ImmersedBodyInstance};
use super::body_state::RigidBodyState;
use super::prototype::BodyPrototype;
use crate::case::Flow;
use crate::error::Result;
use crate::geometry::{self, DrawnBody, Facets};
use crate::gpu::Recording;
use crate::gpu::Summand;
use crate::grid::Tiling;
use crate::solvers::Surface;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::gridding::topology;
use crate::solvers::lbm::plan::settings::ProbedFlow;

/// The facets of a prototype, and the middle and the normal of each.
pub struct SurfaceMesh {
    facets: Facets,
    feet: Vec<[DVec3; 2]>,
}

impl SurfaceMesh {
    pub fn new(prototype: &BodyPrototype) -> Self {
        let (facets, feet) = geometry::net(&prototype.solid, &prototype.surface_samples.frame);
        Self { facets, feet }
    }
}

/// The density less 1 at each point, from the cells of the finest level round it that have fluid.
fn densities(state: &State, points: &[DVec3], steps: u64) -> Result<Vec<Option<f64>>> {
    let State { plan, gpu, storage, .. } = state;
    let finest = plan.domain.finest;
    let domain = plan.domain.on_finest_level();
    let tiling = Tiling::new(&domain, &topology(&plan.flow, &domain).faces);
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
    let width = plan.settings.probed_values.count;
    for points in storage.pieces(points, corners * (size_of::<f32>() * width).max(size_of::<[u32; 4]>())) {
        let cells = points.iter().flat_map(|&point| around(point));
        let cells: Vec<[u32; 4]> = cells.map(|(cell, _)| cell.extend(finest as u32).to_array()).collect();
        // A cell with no fluid keeps these.
        let values = gpu.buffer_of("probe values", &vec![f32::NAN; width * cells.len()])?;
        let buffers = [("probed_cells", &gpu.buffer_of("probe cells", &cells)?), ("probed_values", &values)];
        let mut recording = Recording::default();
        for patch in storage.patches_of(finest) {
            recording.run(
                storage.dispatch(&state.probe_pass(), patch, &buffers, cells.len() as u64)?.after(steps << finest),
            );
        }
        recording.read(&values, values.bytes());
        let mut readings = gpu.execute(recording)?;
        for (&point, records) in points.iter().zip(readings.take::<f32>(width * cells.len()).chunks(width * corners)) {
            let mut sum = 0.0;
            let mut wet_weight = 0.0;
            for ((_, weight), record) in around(point).zip(records.chunks(width)) {
                let delta_rho = ProbedFlow::read(&mut record.iter().copied().map(f64::from)).delta_rho;
                if !delta_rho.is_nan() {
                    sum += weight * delta_rho;
                    wet_weight += weight;
                }
            }
            found.push((wet_weight > 0.0).then(|| sum / wet_weight));
        }
    }
    Ok(found)
}

impl ImmersedBodies {
    /// From where the case gives the body's prototype to where it is, with its pivot in the domain along periodic axes.
    fn placement(&self, flow: &Flow, instance: &ImmersedBodyInstance, body_state: &RigidBodyState) -> DAffine3 {
        let domain = &self.units.domain;
        let periodic = flow.periodic_axes();
        let wrapped = domain.min + (body_state.position - domain.min).rem_euclid(domain.size());
        let position = DVec3::select(periodic.into(), wrapped, body_state.position);
        DAffine3::from_rotation_translation(
            body_state.rotation,
            position - body_state.rotation * self.prototypes[instance.prototype].pivot,
        )
    }

    /// A body that lies across a periodic face comes once for each side.
    pub fn drawn_bodies(&self, flow: &Flow, body_states: &[RigidBodyState]) -> Vec<DrawnBody<'_>> {
        let domain = &self.units.domain;
        let mut drawn_bodies = Vec::new();
        let laps = UVec3::from([0, 1, 2].map(|axis| u32::from(flow.is_periodic(axis) && axis < domain.dimensions)));
        let whole = geometry::Bounds::of_domain(domain);
        for (instance, body_state) in self.instances.iter().zip(body_states) {
            let prototype = &self.prototypes[instance.prototype];
            let placement = self.placement(flow, instance, body_state);
            let is_enclosure = prototype.solid.is_enclosure();
            let bounds =
                prototype.surface_samples.frame.bounds.grown(if is_enclosure { domain.size() } else { DVec3::ZERO });
            let laps = if is_enclosure { UVec3::ZERO } else { laps };
            let copies = geometry::cells_between(UVec3::ZERO, 2 * laps + 1).map(|lap| {
                let shift = DAffine3::from_translation((lap.as_dvec3() - laps.as_dvec3()) * domain.size());
                DrawnBody { solid: &prototype.solid, bounds, placement: shift * placement, is_enclosure }
            });
            drawn_bodies.extend(copies.filter(|figure| figure.placed_bounds().overlaps(&whole)));
        }
        drawn_bodies
    }

    pub fn surfaces<'a>(
        &'a self,
        state: &State,
        body_states: &[RigidBodyState],
        steps: u64,
    ) -> Result<Vec<Surface<'a>>> {
        let plan = &state.plan;
        let cell = self.units.domain.cell;
        let scale = plan.numerics.pressure_scale;
        let bodies = self.instances.iter().zip(body_states).filter_map(|(instance, body_state)| {
            Some((
                instance,
                body_state,
                self.meshes.get(instance.prototype)?,
                self.placement(&plan.flow, instance, body_state),
            ))
        });
        let points = bodies.clone().flat_map(|(instance, _, mesh, placement)| {
            // Within the kernel's reach, the pressure is a blend of those on the two sides of the markers. So it is read
            // at that distance and at twice that, and extrapolated.
            let depth = if self.prototypes[instance.prototype].is_shell { 0.0 } else { self.depth };
            let standoff = (f64::from(plan.flow.numerics.immersed.kernel.width()) / 2.0 - depth).max(1.0) * cell;
            let out = move |[foot, normal]: [DVec3; 2], times: f64| {
                placement.transform_point3(foot + times * standoff * normal)
            };
            mesh.feet.iter().flat_map(move |&foot| [out(foot, 1.0), out(foot, 2.0)])
        });
        let densities = densities(state, &points.collect::<Vec<_>>(), steps)?;
        let mut pressures = densities.chunks(2).map(|pair| match *pair {
            [Some(near), Some(far)] => (2.0 * near - far) / scale,
            _ => pair[0].unwrap_or(0.0) / scale,
        });
        let dynamic_pressure = plan.dynamic_pressure();
        let surfaces = bodies.map(|(instance, body_state, mesh, placement)| {
            let pressures: Vec<f64> = pressures.by_ref().take(mesh.feet.len()).collect();
            let velocity = |&[foot, _]: &[DVec3; 2]| {
                let arm = body_state.rotation * (foot - self.prototypes[instance.prototype].pivot);
                (body_state.motion[0] + body_state.motion[1].cross(arm)).as_vec3().to_array()
            };
            let moved = |&point: &DVec3| placement.transform_point3(point);
            Surface {
                name: &instance.placed.name,
                facets: Facets { points: mesh.facets.points.iter().map(moved).collect(), ..mesh.facets.clone() },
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
                    ("velocity", 3, mesh.feet.iter().flat_map(velocity).collect()),
                ],
            }
        });
        Ok(surfaces.collect())
    }
}
