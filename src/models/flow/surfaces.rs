//! Pressure and shear on the surfaces of bodies.

use bytemuck::{Pod, Zeroable};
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

/// What a facet needs of its link.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cut {
    cell: [u32; 3],
    direction: u32,
    body: u32,
    fraction: f32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Load {
    body: u32,
    values: [f32; 4],
}

/// A list of wall cells on the device, and for each facet that it has, the body and the cell's place in the list.
struct Source {
    tract: usize,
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
    /// The leader has the facets of all parts.
    pub fn new(plan: &FlowPlan, level: &Level, links: &[&CutLink]) -> Result<Self> {
        let bodies = if plan.output.surfaces.is_some() { plan.bodies.len() } else { 0 };
        let step = |direction: u32| plan.lattice.directions[direction as usize].step();
        let has_facet = |link: &&&CutLink| {
            (link.body as usize) < bodies
                && step(link.direction.into()).length_squared() == 1
                && bears_load(plan, level, link)
        };
        let cut = |link: &&CutLink| Cut {
            cell: link.cell.into(),
            direction: link.direction.into(),
            body: link.body,
            fraction: link.fraction,
        };
        let mut of_bodies = vec![Vec::new(); bodies];
        for cut in plan.partition.team.gather(links.iter().filter(has_facet).map(cut).collect())?.concat() {
            of_bodies[cut.body as usize].push((cut.cell.into(), step(cut.direction), cut.fraction));
        }
        let bodies = of_bodies.into_iter().map(|cuts| geometry::facets(cuts.into_iter(), level.domain));
        Ok(Self { bodies: bodies.collect(), sources: Vec::new() })
    }

    /// Lists come in the order of their cells, as the facets do.
    pub fn add(&mut self, tract: usize, cells: &Buffer, facets: &[(u32, u32)]) {
        self.sources.extend((!self.bodies.is_empty()).then(|| Source {
            tract,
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
    let numerics = state.timing()?.map_or(plan.numerics, |timing| plan.numerics.with_step(timing.next));
    // For each facet, its load and the relaxation time of its level less 1/2.
    let mut bodies = vec![(Facets::default(), Vec::<(DVec4, f64)>::new()); plan.bodies.len()];
    for (level, surfaces) in levels.enumerate() {
        bodies.iter_mut().zip(&surfaces.bodies).for_each(|(body, facets)| body.0.append(facets));
        let (mut loads, tau_excess) = (Vec::new(), numerics.tau_excess * f64::from(1 << level));
        for Source { tract, cells, facets } in &surfaces.sources {
            let count = cells.bytes() / size_of::<WallCell>() as u64;
            let (values, mut recording) = (state.gpu.buffer("surface values", 16 * count)?, Recording::default());
            recording.run(
                state
                    .dispatch(Stage::Surface, *tract, &[("cells", cells), ("values", &values)], count)?
                    .after(steps << level),
            );
            recording.read(&values, values.bytes());
            let mut readings = state.gpu.execute(recording)?;
            let values: &[[f32; 4]] = readings.take(count as usize);
            loads.extend(facets.iter().map(|&(body, cell)| Load { body, values: values[cell as usize] }));
        }
        for Load { body, values } in state.gpu.team.gather(loads)?.concat() {
            bodies[body as usize].1.push((Vec4::from_array(values).as_dvec4(), tau_excess));
        }
    }
    let (scale, dynamic_pressure) = (numerics.pressure_scale, plan.flow.density * plan.numerics.speed.powi(2) / 2.0);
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
