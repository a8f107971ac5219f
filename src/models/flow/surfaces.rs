//! Pressure and shear on the surfaces of bodies.

use glam::{DVec4, Vec4};

use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::walls::WallCell;
use crate::error::Result;
use crate::geometry::{self, Facets};
use crate::gpu::{Buffer, Recording};
use crate::models::Surface;

/// A list of wall cells on the device, and for each facet that it has, the body and the cell's place in the list.
struct Source {
    slab: usize,
    cells: Buffer,
    facets: Vec<(u32, u32)>,
}

pub struct Surfaces {
    /// Empty unless the case asks for surfaces.
    bodies: Vec<(String, Facets)>,
    sources: Vec<Source>,
    datum: f64,
    pressure_scale: f64,
    dynamic_pressure: f64,
    tau_excess: f64,
}

impl Surfaces {
    pub fn new(plan: &FlowPlan) -> Self {
        let mut links = vec![Vec::new(); if plan.output.surfaces.is_some() { plan.geometry.bodies.len() } else { 0 }];
        for link in plan.geometry.links.all() {
            let step = plan.lattice.directions[link.direction as usize].step();
            links
                .get_mut(link.body as usize)
                .into_iter()
                .for_each(|links| links.extend((step.length_squared() == 1).then_some((link, step))));
        }
        let bodies = plan.geometry.bodies.iter().zip(links);
        Self {
            bodies: bodies
                .map(|(body, links)| (body.name.clone(), geometry::facets(links.into_iter(), &plan.domain)))
                .collect(),
            sources: Vec::new(),
            datum: plan.datum,
            pressure_scale: plan.numerics.pressure_scale,
            dynamic_pressure: plan.flow.density * plan.numerics.speed.powi(2) / 2.0,
            tau_excess: plan.numerics.tau_excess,
        }
    }

    /// Lists come in the order of their cells, as the facets do.
    pub fn add(&mut self, slab: usize, cells: Buffer, facets: &[(u32, u32)]) {
        self.sources.extend((!self.bodies.is_empty()).then(|| Source { slab, cells, facets: facets.to_vec() }));
    }

    pub fn read(&self, state: &State, steps: u64) -> Result<Vec<Surface<'_>>> {
        let mut loads: Vec<Vec<DVec4>> = vec![Vec::new(); self.bodies.len()];
        for Source { slab, cells, facets } in &self.sources {
            let count = cells.bytes() / size_of::<WallCell>() as u64;
            let (values, mut recording) = (state.gpu.buffer("surface values", 16 * count)?, Recording::default());
            recording.run(
                state.dispatch(Stage::Surface, *slab, &[("cells", cells), ("values", &values)], count)?.after(steps),
            );
            recording.read(&values, values.bytes());
            let mut readings = state.gpu.execute(recording)?;
            let values: &[[f32; 4]] = readings.take(count as usize);
            facets.iter().for_each(|&(body, cell)| {
                loads[body as usize].push(Vec4::from_array(values[cell as usize]).as_dvec4())
            });
        }
        let surfaces = self.bodies.iter().zip(loads).map(|((name, facets), loads)| {
            let scalar = |value: &dyn Fn(&DVec4) -> f64| loads.iter().map(|load| value(load) as f32).collect();
            let shear = loads
                .iter()
                .flat_map(|load| (load.truncate() * 3.0 / self.pressure_scale).as_vec3().to_array())
                .collect();
            let arrays = vec![
                ("pressure", 1, scalar(&|load| self.datum + load.w / self.pressure_scale)),
                ("pressure_coefficient", 1, scalar(&|load| load.w / self.pressure_scale / self.dynamic_pressure)),
                ("shear_stress", 3, shear),
                ("y_plus", 1, scalar(&|load| 1.5 * load.truncate().length().sqrt() / self.tau_excess)),
            ];
            Surface { name, facets, arrays }
        });
        Ok(surfaces.collect())
    }
}
