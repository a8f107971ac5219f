//! Pressure and shear on the surfaces of bodies.

use bytemuck::{Pod, Zeroable};
use glam::{DVec4, IVec3, UVec3, Vec4};
use rustc_hash::FxHashMap;

use super::boundaries::Boundaries;
use super::carry::BoundaryState;
use super::chores::PeriodicTask;
use super::numerics::Numerics;
use super::plan::FlowPlan;
use super::state::State;
use super::walls::{WallList, bears_load};
use crate::archive::Archive;
use crate::error::Result;
use crate::geometry::{self, CutLink, Facets, PlacedBody};
use crate::gpu::ByParity;
use crate::gpu::wgsl::array;
use crate::gpu::{Buffer, Gpu, Recording, shader_struct};
use crate::grid::Level;
use crate::solvers::Surface;

shader_struct! {
    /// See `shaders/solvers/lbm/surface_means.wgsl`.
    SurfaceMean {
        load: array<f32, 4>,
        count: u32,
    }
}

/// What a facet needs of its link.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cut {
    cell: [u32; 3],
    direction: u32,
    body: u32,
    fraction: f32,
}

/// Where a load acts: on the facet that a step along an axis leads to from a cell, or on the sharp edge beside it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LoadSite {
    body: u32,
    cell: [u32; 3],
    /// Zero for an edge.
    step: [i32; 3],
    /// 1 if the cell lies beyond an edge.
    is_beyond_edge: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Load {
    site: LoadSite,
    level: u32,
    /// The shear stress, or the force on an edge; and the pressure.
    present: [f32; 4],
    mean: SurfaceMean,
}

/// A list of wall cells on the device, and for each load that it has, the cell's place in the list.
struct Source {
    /// What fills `values`.
    evaluating: ByParity,
    values: Buffer,
    means: Buffer,
    sites: Vec<(u32, LoadSite)>,
}

/// What one level has of the surfaces.
#[derive(Default)]
pub struct Surfaces {
    /// Empty unless the case asks for surfaces.
    bodies: Vec<Facets>,
    sources: Vec<Source>,
    pub means: BoundaryState,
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
        for cut in plan.partition.comm.gather(links.iter().filter(has_facet).map(cut).collect())?.concat() {
            of_bodies[cut.body as usize].push((cut.cell.into(), step(cut.direction), cut.fraction));
        }
        let bodies = of_bodies.into_iter().map(|cuts| geometry::facets(cuts.into_iter(), level.domain));
        Ok(Self { bodies: bodies.collect(), ..Self::default() })
    }

    /// Lists come in the order of their cells, as the facets do.
    pub fn add(&mut self, evaluating: ByParity, values: Buffer, means: Buffer, list: &WallList) {
        let edges = list.runs.iter().flat_map(|run| run.first..run.first + run.count);
        let edges = edges.filter(|&n| list.cells[n as usize].beyond_edges != 0).map(|n| (n, IVec3::ZERO));
        let site = |(n, step): (u32, IVec3)| {
            let foot = &list.feet[n as usize];
            let is_beyond_edge = u32::from(list.cells[n as usize].beyond_edges != 0);
            (n, LoadSite { body: foot.wall, cell: foot.cell.into(), step: step.into(), is_beyond_edge })
        };
        let sites = list.facets.iter().copied().chain(edges).map(site).collect();
        self.sources.push(Source { evaluating, values, means, sites });
    }
}

/// What adds a sample to the time means on the walls of all `levels`, if the case writes surfaces.
pub fn averaging<'a>(plan: &FlowPlan, levels: impl Iterator<Item = &'a Boundaries>) -> Option<PeriodicTask> {
    plan.output.surfaces.as_ref()?;
    let mut work = ByParity::default();
    for (level, boundaries) in levels.enumerate() {
        work.extend(boundaries.sense_for_output.clone().between_steps(level));
        work.extend(boundaries.average_surfaces.clone().between_steps(level));
    }
    let [first, interval] = plan.surface_averaging;
    Some(PeriodicTask { first, interval, work })
}

/// The time means of all `levels` in a checkpoint. If the case has come to write no surfaces or to start its means at
/// another time, the stored ones are passed over. Format 1 has none.
pub fn keep_means<'a>(
    plan: &FlowPlan,
    gpu: &Gpu,
    mut levels: impl Iterator<Item = &'a mut Surfaces>,
    archive: &mut Archive,
) -> Result<()> {
    const SECTION: &str = "means on surfaces";
    if archive.format == 1 {
        return Ok(());
    }
    let wanted = plan.output.surfaces.as_ref().map(|_| plan.surface_averaging);
    let mut stored = wanted;
    archive.value("sampling of surfaces", &mut stored)?;
    match stored {
        None => Ok(()),
        Some(_) if stored == wanted => levels.try_for_each(|level| level.means.checkpoint(gpu, archive, SECTION)),
        Some(_) => levels.try_for_each(|_| archive.skip_section(SECTION, 4)),
    }
}

/// The load on each facet of a level that has done `steps`. The leader of a team gets those of all parts.
fn loads_of(state: &State, boundaries: &Boundaries, level: u32, steps: u64) -> Result<Vec<Load>> {
    let mut recording = Recording::default();
    recording.run(boundaries.sense_for_output.after(steps));
    state.gpu.execute(recording)?;
    let mut loads = Vec::new();
    for Source { evaluating, values, means, sites } in &boundaries.surfaces.sources {
        let mut recording = Recording::default();
        recording.run(evaluating.after(steps));
        recording.read(values, values.bytes());
        recording.read(means, means.bytes());
        let mut readings = state.gpu.execute(recording)?;
        let count = values.bytes() as usize / 16;
        let values: Vec<[f32; 4]> = readings.take(count).to_vec();
        let means: &[SurfaceMean] = readings.take(count);
        for &(n, site) in sites {
            loads.push(Load { site, level, present: values[n as usize], mean: means[n as usize] });
        }
    }
    Ok(with_edges_on_facets(state.gpu.comm.gather(loads)?.concat()))
}

/// An edge has no facet of its own. So each component of its force becomes a pressure on the nearest facet across that axis.
fn with_edges_on_facets(loads: Vec<Load>) -> Vec<Load> {
    let (edges, mut facets): (Vec<Load>, Vec<Load>) = loads.into_iter().partition(|load| load.site.step == [0; 3]);
    let mut numbers = FxHashMap::default();
    for (n, facet) in facets.iter_mut().enumerate() {
        let LoadSite { body, cell, step, is_beyond_edge } = facet.site;
        numbers.insert((body, UVec3::from(cell).as_ivec3(), IVec3::from(step).abs().max_position()), n);
        if is_beyond_edge == 1 {
            facet.present[..3].fill(0.0);
            facet.mean.load[..3].fill(0.0);
        }
    }
    let mut offsets: Vec<IVec3> = (0..27).map(|n| IVec3::new(n % 3, n / 3 % 3, n / 9) - 1).collect();
    offsets.sort_by_key(|offset| offset.length_squared());
    for edge in edges {
        let cell = UVec3::from(edge.site.cell).as_ivec3();
        for axis in 0..3 {
            let nearest = offsets.iter().find_map(|offset| numbers.get(&(edge.site.body, cell + offset, axis)));
            let Some(facet) = nearest.map(|&n| &mut facets[n]) else { continue };
            // Pressures are kept as densities, p = rho / 3.
            let density_per_force = 3.0 * facet.site.step[axis] as f32;
            facet.present[3] += density_per_force * edge.present[axis];
            facet.mean.load[3] += density_per_force * edge.mean.load[axis];
        }
    }
    facets
}

/// The arrays of a body's file.
fn arrays(plan: &FlowPlan, numerics: &Numerics, loads: &[Load]) -> Vec<(&'static str, usize, Vec<f32>)> {
    // The shear stress, and the pressure over the datum, in the case's units.
    let in_case_units =
        |load: [f32; 4], scale: f64| Vec4::from(load).as_dvec4() * DVec4::new(3.0, 3.0, 3.0, 1.0) / scale;
    let present: Vec<DVec4> = loads.iter().map(|load| in_case_units(load.present, numerics.pressure_scale)).collect();
    // Until the averaging starts, the mean is the present state.
    let mean = |(load, &present): (&Load, &DVec4)| match load.mean.count {
        0 => present,
        _ => in_case_units(load.mean.load, plan.numerics.pressure_scale),
    };
    let means: Vec<DVec4> = loads.iter().zip(&present).map(mean).collect();
    let dynamic_pressure = plan.flow.density * plan.numerics.speed.powi(2) / 2.0;
    let scalar = |values: &[DVec4], of: &dyn Fn(DVec4) -> f64| values.iter().map(|&load| of(load) as f32).collect();
    let shear = |values: &[DVec4]| values.iter().flat_map(|load| load.truncate().as_vec3().to_array()).collect();
    let pressure = |load: DVec4| plan.reference_pressure_on_device() + load.w;
    let pressure_coefficient = |load: DVec4| load.w / dynamic_pressure;
    let skin_friction = |load: DVec4| load.truncate().length() / dynamic_pressure;
    let y_plus = |load: &Load| {
        let friction_velocity = Vec4::from(load.present).truncate().length().sqrt();
        1.5 * friction_velocity / (numerics.tau_minus_half * f64::from(1 << load.level)) as f32
    };
    vec![
        ("pressure", 1, scalar(&present, &pressure)),
        ("pressure_coefficient", 1, scalar(&present, &pressure_coefficient)),
        ("shear_stress", 3, shear(&present)),
        ("y_plus", 1, loads.iter().map(y_plus).collect()),
        ("skin_friction_coefficient", 1, scalar(&present, &skin_friction)),
        ("mean_pressure", 1, scalar(&means, &pressure)),
        ("mean_pressure_coefficient", 1, scalar(&means, &pressure_coefficient)),
        ("mean_shear_stress", 3, shear(&means)),
        ("mean_skin_friction_coefficient", 1, scalar(&means, &skin_friction)),
    ]
}

pub fn read<'a>(
    plan: &'a FlowPlan,
    state: &State,
    levels: impl Iterator<Item = &'a Boundaries>,
    steps: u64,
) -> Result<Vec<Surface<'a>>> {
    let numerics = state.timing()?.map_or(plan.numerics, |timing| plan.numerics.with_step(timing.next));
    let mut bodies = vec![(Facets::default(), Vec::<Load>::new()); plan.bodies.len()];
    for (level, boundaries) in (0..).zip(levels) {
        bodies.iter_mut().zip(&boundaries.surfaces.bodies).for_each(|(body, facets)| body.0.append(facets));
        for load in loads_of(state, boundaries, level, steps << level)? {
            bodies[load.site.body as usize].1.push(load);
        }
    }
    let surface = |(body, (facets, loads)): (&'a PlacedBody, (Facets, Vec<Load>))| Surface {
        name: &body.name,
        facets,
        arrays: arrays(plan, &numerics, &loads),
    };
    Ok(plan.bodies.iter().zip(bodies).map(surface).collect())
}
