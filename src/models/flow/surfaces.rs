//! Pressure and shear on the surfaces of bodies.

use glam::{DVec4, Vec4};

use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::walls::{WallCell, bears_load};
use crate::error::Result;
use crate::geometry::{self, CutLink, Facets};
use crate::gpu::{Buffer, Recording};
use crate::grid::Level;
use crate::models::Surface;

/// A list of wall cells on the device, and for each facet that it has, the body and the cell's place in the list.
struct Source {
    part: usize,
    cells: Buffer,
    facets: Vec<(u32, u32)>,
}

/// What one level has of the surfaces.
#[derive(Default)]
pub struct Surfaces {
    /// Empty unless the case asks for surfaces.
    bodies: Vec<Facets>,
    sources: Vec<Source>,
}

impl Surfaces {
    pub fn new(plan: &FlowPlan, level: &Level, links: &[&CutLink]) -> Self {
        let mut of_bodies = vec![Vec::new(); if plan.output.surfaces.is_some() { plan.bodies.len() } else { 0 }];
        for &link in links {
            let step = plan.lattice.directions[link.direction as usize].step();
            if let Some(links) = of_bodies.get_mut(link.body as usize) {
                links.extend((step.length_squared() == 1 && bears_load(plan, level, link)).then_some((link, step)));
            }
        }
        let bodies = of_bodies.into_iter().map(|links| geometry::facets(links.into_iter(), level.domain));
        Self { bodies: bodies.collect(), sources: Vec::new() }
    }

    /// Lists come in the order of their cells, as the facets do.
    pub fn add(&mut self, part: usize, cells: &Buffer, facets: &[(u32, u32)]) {
        self.sources.extend((!self.bodies.is_empty()).then(|| Source {
            part,
            cells: cells.clone(),
            facets: facets.to_vec(),
        }));
    }
}

pub fn read<'a>(
    plan: &'a FlowPlan,
    state: &State,
    levels: impl Iterator<Item = &'a Surfaces>,
    steps: u64,
) -> Result<Vec<Surface<'a>>> {
    // For each facet, its load and the relaxation time of its level less 1/2.
    let mut bodies = vec![(Facets::default(), Vec::<(DVec4, f64)>::new()); plan.bodies.len()];
    for (level, surfaces) in levels.enumerate() {
        bodies.iter_mut().zip(&surfaces.bodies).for_each(|(body, facets)| body.0.append(facets));
        for Source { part, cells, facets } in &surfaces.sources {
            let count = cells.bytes() / size_of::<WallCell>() as u64;
            let (values, mut recording) = (state.gpu.buffer("surface values", 16 * count)?, Recording::default());
            recording.run(
                state
                    .dispatch(Stage::Surface, *part, &[("cells", cells), ("values", &values)], count)?
                    .after(steps << level),
            );
            recording.read(&values, values.bytes());
            let (mut readings, tau_excess) =
                (state.gpu.execute(recording)?, plan.numerics.tau_excess * f64::from(1 << level));
            let values: &[[f32; 4]] = readings.take(count as usize);
            for &(body, cell) in facets {
                bodies[body as usize].1.push((Vec4::from_array(values[cell as usize]).as_dvec4(), tau_excess));
            }
        }
    }
    let (scale, dynamic_pressure) =
        (plan.numerics.pressure_scale, plan.flow.density * plan.numerics.speed.powi(2) / 2.0);
    let surfaces = plan.bodies.iter().zip(bodies).map(|(body, (facets, loads))| {
        let scalar =
            |value: &dyn Fn(DVec4, f64) -> f64| loads.iter().map(|&(load, tau)| value(load, tau) as f32).collect();
        let shear = loads.iter().flat_map(|(load, _)| (load.truncate() * 3.0 / scale).as_vec3().to_array()).collect();
        let arrays = vec![
            ("pressure", 1, scalar(&|load, _| plan.datum + load.w / scale)),
            ("pressure_coefficient", 1, scalar(&|load, _| load.w / scale / dynamic_pressure)),
            ("shear_stress", 3, shear),
            ("y_plus", 1, scalar(&|load, tau_excess| 1.5 * load.truncate().length().sqrt() / tau_excess)),
        ];
        Surface { name: &body.name, facets, arrays }
    });
    Ok(surfaces.collect())
}
