//! The links that bodies cut, as lists for the wall kernels.

use super::faces::LinkCell;
use super::plan::FlowPlan;
use crate::geometry::CutLink;
use crate::gpu::shader_struct;
use crate::grid::Slab;

shader_struct! {
    /// A fluid cell beside one body.
    WallCell { index: u32, links: u32, first: u32, forces: [[f32; 3]; 2] }
}

shader_struct! {
    /// Wall cells of one body in one layer, which one workgroup sums.
    LoadRun { pivot: [f32; 3], first: u32, count: u32, partial: u32, spare: [u32; 2] }
}

/// The most cells in a run. Runs do not depend on slabs or limits, and so neither does the order of the sums.
const RUN: usize = 128;

/// Wall cells of one slab, few enough for one binding.
#[derive(Default)]
pub struct WallList {
    pub cells: Vec<WallCell>,
    pub fractions: Vec<f32>,
    pub runs: Vec<LoadRun>,
}

pub struct WallLists {
    /// For each slab.
    pub walls: Vec<Vec<WallList>>,
    pub thin: Vec<Vec<LinkCell>>,
    /// How many runs each body has.
    pub runs_per_body: Vec<u32>,
}

impl WallLists {
    pub fn new(plan: &FlowPlan, slabs: &[Slab], binding_bytes: u64) -> Self {
        let (axis, bodies) = (slabs[0].axis, &plan.geometry.bodies);
        let mut lists = Self {
            walls: slabs.iter().map(|_| Vec::new()).collect(),
            thin: vec![Vec::new(); slabs.len()],
            runs_per_body: vec![0; bodies.len()],
        };
        let mut links: Vec<&CutLink> = plan.geometry.links.all().iter().collect();
        links.sort_by_key(|link| link.body);
        let most_links = binding_bytes as usize / size_of::<WallCell>();
        let mut partial = 0;
        for in_layer in links.chunk_by(|a, b| (a.body, a.cell[axis]) == (b.body, b.cell[axis])) {
            let (body, layer) = (in_layer[0].body as usize, in_layer[0].cell[axis]);
            let at = slabs.partition_point(|slab| slab.layers().end <= layer);
            let cells: Vec<&[&CutLink]> = in_layer.chunk_by(|a, b| a.cell == b.cell).collect();
            for run in cells.chunks(RUN) {
                let (walls, count) = (&mut lists.walls[at], run.iter().map(|cell| cell.len()).sum::<usize>());
                if walls.last().is_none_or(|list| list.fractions.len() + count > most_links) {
                    walls.push(WallList::default());
                }
                let Some(list) = walls.last_mut() else { continue };
                let pivot = plan.domain.in_cells(bodies[body].pivot).as_vec3().to_array();
                list.runs.push(LoadRun {
                    pivot,
                    first: list.cells.len() as u32,
                    count: run.len() as u32,
                    partial,
                    spare: [0; 2],
                });
                for links in run {
                    lists.thin[at].extend(list.add(plan, &slabs[at], links));
                }
                partial += 1;
                lists.runs_per_body[body] += 1;
            }
        }
        lists
    }
}

impl WallList {
    /// Adds the links of one cell and body. Returns the thin ones whose slots this cell must swap.
    fn add(&mut self, plan: &FlowPlan, slab: &Slab, links: &[&CutLink]) -> Option<LinkCell> {
        let (cell, topology, directions) = (links[0].cell, &plan.topology, &plan.lattice.directions);
        let mut entry = WallCell { index: slab.index(cell), first: self.fractions.len() as u32, ..WallCell::default() };
        let mut swaps = LinkCell { index: entry.index, links: 0 };
        let of_cell = plan.geometry.links.of(cell);
        for link in links {
            let direction = &directions[link.direction as usize];
            let behind = of_cell.iter().find(|other| other.direction as usize == direction.opposite);
            // A near wall needs the fluid cell behind; a far one, only what this cell sent that way.
            let can_interpolate = !topology.leaves(cell, -direction.step())
                && behind.is_none_or(|other| link.fraction >= 0.5 && !other.thin);
            let fraction = if can_interpolate { link.fraction.max(1e-6) } else { 0.5 };
            let shares_slots = link.thin && !topology.leaves(cell, direction.step());
            let far = topology.follow(cell, direction.step());
            if shares_slots && (direction.i < direction.opposite || far.is_some_and(|far| !slab.holds(far.cell))) {
                swaps.links |= direction.bit();
            }
            entry.links |= direction.bit();
            self.fractions.push(if shares_slots { -fraction } else { fraction });
        }
        self.cells.push(entry);
        (swaps.links != 0).then_some(swaps)
    }
}
