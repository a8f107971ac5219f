//! Pressure and shear on the surfaces of bodies.

use bytemuck::{Pod, Zeroable};
use glam::{IVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::persistent_state::BoundaryState;
use super::wall_layout::WallLayout;
use super::wall_lists::{WallList, Walls};
use crate::error::Result;
use crate::geometry::{self, CutLink, Facets};
use crate::gpu::ByParity;
use crate::gpu::wgsl::array;
use crate::gpu::{Buffer, Gpu, shader_struct};
use crate::grid::Level;
use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// See `shaders/solvers/lbm/boundary/surface_means.wgsl`.
    SurfaceMean {
        load: array<f32, 4>,
        count: u32,
    }
}

/// What a facet needs of its link.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FacetCut {
    cell: [u32; 3],
    direction: u32,
    body: u32,
    fraction: f32,
}

/// Where a load acts: on the facet that a step along an axis leads to from a cell, or on the sharp edge beside it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LoadSite {
    pub body: u32,
    cell: [u32; 3],
    /// Zero for an edge.
    step: [i32; 3],
    /// 1 if the cell lies beyond an edge.
    is_beyond_edge: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FacetLoad {
    pub site: LoadSite,
    pub level: u32,
    /// The shear stress, or the force on an edge; and the pressure.
    pub present: [f32; 4],
    pub mean: SurfaceMean,
}

/// A list of wall cells on the device, and for each load that it has, the cell's place in the list.
#[derive(Clone)]
struct SurfaceList {
    /// What fills `values`.
    evaluating: ByParity,
    values: Buffer,
    means: Buffer,
    sites: Vec<(u32, LoadSite)>,
}

/// What one level has of the surfaces.
#[derive(Clone, Default)]
pub struct Surfaces {
    /// Empty unless the case asks for surfaces.
    pub bodies: Vec<Facets>,
    lists: Vec<SurfaceList>,
    /// What adds a sample to the time means.
    pub averaging: ByParity,
    pub means: BoundaryState,
}

impl Surfaces {
    /// The root rank has the facets of all ranks.
    pub fn new(plan: &FlowPlan, level: &Level, walls: &Walls, layout: &WallLayout) -> Result<Self> {
        if plan.output.surfaces.is_none() {
            return Ok(Self::default());
        }
        let bodies = plan.bodies.len();
        let step = |direction: u32| plan.lattice.directions[direction as usize].step();
        let cuts = layout.collect(level, walls, |links: &[CutLink], bears_load, cuts| {
            for &CutLink { cell, direction, body, fraction, .. } in links {
                if bears_load && (body as usize) < bodies && step(direction.into()).length_squared() == 1 {
                    cuts.push(FacetCut { cell: cell.into(), direction: direction.into(), body, fraction });
                }
            }
        });
        let mut of_bodies = vec![Vec::new(); bodies];
        for cut in plan.partition.comm.gather(cuts)?.into_iter().flatten() {
            of_bodies[cut.body as usize].push((cut.cell.into(), step(cut.direction), cut.fraction));
        }
        let bodies = of_bodies.into_par_iter().map(|cuts| geometry::facets(cuts.into_iter(), level.domain));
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
        self.lists.push(SurfaceList { evaluating, values, means, sites });
    }

    /// The load on each facet of a level that has done `steps`, once the flow round its walls is sampled. The root
    /// rank gets those of all ranks.
    pub fn loads(&self, gpu: &Gpu, level: u32, steps: u64) -> Result<Vec<FacetLoad>> {
        let mut loads = Vec::new();
        for SurfaceList { evaluating, values, means, sites } in &self.lists {
            let mut recording = evaluating.recording(steps);
            recording.read(values, values.bytes());
            recording.read(means, means.bytes());
            let mut readings = gpu.execute(recording)?;
            let count = values.bytes() as usize / size_of::<[f32; 4]>();
            let values: Vec<[f32; 4]> = readings.take(count).to_vec();
            let means: &[SurfaceMean] = readings.take(count);
            let load = |&(n, site): &(u32, LoadSite)| FacetLoad {
                site,
                level,
                present: values[n as usize],
                mean: means[n as usize],
            };
            loads.par_extend(sites.par_iter().map(load));
        }
        if !gpu.comm.is_single() {
            loads = gpu.comm.gather(loads)?.concat();
        }
        Ok(with_edges_on_facets(loads))
    }
}

/// An edge has no facet of its own. So each component of its force becomes a pressure on the nearest facet across that axis.
fn with_edges_on_facets(mut facets: Vec<FacetLoad>) -> Vec<FacetLoad> {
    let edges: Vec<FacetLoad> = facets.extract_if(.., |load| load.site.step == [0; 3]).collect();
    let mut offsets: Vec<IVec3> = (0..27).map(|n| IVec3::new(n % 3, n / 3 % 3, n / 9) - 1).collect();
    offsets.sort_by_key(|offset| offset.length_squared());
    let cell_of = |load: &FacetLoad| UVec3::from(load.site.cell).as_ivec3();
    let near_edges: FxHashSet<IVec3> =
        edges.iter().flat_map(|edge| offsets.iter().map(|offset| cell_of(edge) + offset)).collect();
    let numbered = facets.par_iter().enumerate().filter(|(_, facet)| near_edges.contains(&cell_of(facet)));
    let key_of =
        |facet: &FacetLoad| (facet.site.body, cell_of(facet), IVec3::from(facet.site.step).abs().max_position());
    let numbers: FxHashMap<_, usize> = numbered.map(|(n, facet)| (key_of(facet), n)).collect();
    facets.par_iter_mut().filter(|facet| facet.site.is_beyond_edge == 1).for_each(|facet| {
        facet.present[..3].fill(0.0);
        facet.mean.load[..3].fill(0.0);
    });
    for edge in edges {
        let cell = cell_of(&edge);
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
