//! Which cells of a level lie on walls, and how they are divided into the lists of the wall kernels.
//!
//! The layout is small. Each list is built from it when it is due for the device, and dropped after that.

use std::ops::Range;

use bytemuck::Zeroable;
use glam::UVec3;
use rayon::prelude::*;

use super::wall_lists::{LinkCell, LoadRun, WallCell, WallList, Walls, by_facet, height_over_wall, is_one_facet};
use crate::geometry::{CellLinks, CutLink, cell_order};
use crate::grid::{Level, Slab, par_concat};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::FlowPlan;

/// The most cells in a run. Runs do not depend on slabs or limits, and so neither does the order of the sums.
const RUN: usize = 128;
/// The links of a level are divided among this many lists, which bounds the share of them that the host holds at once.
const LISTS: usize = 8;
/// But a list may always have this many, about 200,000 cells, since a smaller dispatch leaves a large device idle.
const LINKS_OF_A_FULL_DISPATCH: usize = 1 << 20;
/// The runs that are built side by side before they join their list.
const BATCH: usize = 128;

/// A cell with links to one wall.
#[derive(Clone, Copy)]
struct WallSite {
    wall: u32,
    cell: UVec3,
    /// See [`bears_load`].
    bears_load: bool,
    has_thin_links: bool,
    links: u8,
}

/// Sites of one wall in one layer, whose loads one workgroup sums.
struct SiteRun {
    sites: Range<usize>,
    /// The place of its sum, if it bears a load.
    partial: Option<u32>,
}

/// What one [`WallList`] will hold.
struct ListOutline {
    patch: usize,
    slab: Slab,
    is_claimed: bool,
    runs: Range<usize>,
    entries: usize,
    links: usize,
}

pub struct WallLayout {
    /// By wall, with those that bear its load first, and then by cell.
    sites: Vec<WallSite>,
    /// The links that no body cuts, by wall, cell and direction.
    added_links: Vec<CutLink>,
    runs: Vec<SiteRun>,
    lists: Vec<ListOutline>,
    /// For each layer of each wall, the wall and how many runs it has there. The bodies come first, then the faces
    /// that are listed.
    pub layers: Vec<(u32, u32)>,
    /// The number of those bodies and faces.
    pub wall_count: usize,
}

/// Whether the load on the wall of `link` is taken from this level: it is if the level has the leaf at the foot of
/// the link's cell on that wall. Going by the cell itself would miss a wall that runs along an interface, or count
/// it twice.
fn bears_load(plan: &FlowPlan, level: &Level, link: &CutLink) -> bool {
    if plan.coupling.is_none() {
        return true;
    }
    let of_wall = level.cut_links().links_of(link.cell).iter().filter(|other| other.body == link.body);
    let with_height = |link: CutLink| (height_over_wall(plan, &link), link.normal);
    let nearest = of_wall.map(with_height).min_by(|a, b| a.0.total_cmp(&b.0));
    let (height, normal) = nearest.unwrap_or_else(|| with_height(*link));
    let foot = link.cell.as_ivec3() - (0.99 * height * normal).round().as_ivec3();
    level.is_leaf(level.tiling().wrap(foot).filter(|&foot| level.is_stored(foot)).unwrap_or(link.cell))
}

fn link_order(link: &CutLink) -> (u32, (u32, u32, u32)) {
    (link.body, cell_order(&link.cell))
}

/// The sites of the links that bodies cut and of the `added_links`, in the order of [`WallLayout::sites`].
fn find_sites(plan: &FlowPlan, level: &Level, walls: &Walls, added_links: &[CutLink]) -> Vec<WallSite> {
    let site_of = |links: &[CutLink]| WallSite {
        wall: links[0].body,
        cell: links[0].cell,
        bears_load: bears_load(plan, level, &links[0]),
        has_thin_links: links.iter().any(|link| link.thin),
        links: links.len() as u8,
    };
    let sites_in = |key: UVec3| {
        let mut sites = Vec::new();
        let mut links = Vec::new();
        for of_cell in level.wall_cells_in(key) {
            links.clear();
            links.extend(of_cell.iter().filter(|link| walls.has_direction(link)));
            links.sort_by_key(|link| link.body);
            sites.extend(links.chunk_by(|a, b| a.body == b.body).map(site_of));
        }
        sites
    };
    let mut sites = Vec::new();
    for keys in level.wall_blocks().chunks(8 * BATCH) {
        sites.extend(keys.par_iter().map(|&key| sites_in(key)).collect::<Vec<_>>().into_iter().flatten());
    }
    sites.extend(added_links.chunk_by(|a, b| link_order(a) == link_order(b)).map(site_of));
    sites.par_sort_unstable_by_key(|site| (site.wall, !site.bears_load, cell_order(&site.cell)));
    sites.dedup_by(|later, kept| {
        let is_same = later.wall == kept.wall && later.cell == kept.cell;
        if is_same {
            kept.links += later.links;
            kept.has_thin_links |= later.has_thin_links;
        }
        is_same
    });
    sites
}

impl WallLayout {
    /// `added_links` are those that no body cuts: the links to the faces of `walls`, and any that a module closes.
    pub fn new(state: &State, level: &Level, walls: &Walls, mut added_links: Vec<CutLink>) -> Self {
        let plan = &state.plan;
        added_links.par_sort_by_key(|link| (link_order(link), link.direction));
        let mut layout = Self {
            sites: find_sites(plan, level, walls, &added_links),
            added_links,
            runs: Vec::new(),
            lists: Vec::new(),
            layers: Vec::new(),
            wall_count: plan.bodies.len() + walls.faces.len(),
        };
        layout.divide_into_runs(level.layer_range.axis);
        layout.divide_into_lists(state, level, walls);
        layout
    }

    fn divide_into_runs(&mut self, axis: usize) {
        let layer_of = |site: &WallSite| (site.wall, site.bears_load, site.cell[axis]);
        let mut first = 0;
        let mut partials = 0..;
        for in_layer in self.sites.chunk_by(|a, b| layer_of(a) == layer_of(b)) {
            let WallSite { wall, bears_load, .. } = in_layer[0];
            if bears_load {
                self.layers.push((wall, in_layer.len().div_ceil(RUN) as u32));
            }
            for run in in_layer.chunks(RUN) {
                let partial = if bears_load { partials.next() } else { None };
                self.runs.push(SiteRun { sites: first..first + run.len(), partial });
                first += run.len();
            }
        }
    }

    fn divide_into_lists(&mut self, state: &State, level: &Level, walls: &Walls) {
        let storage = &state.storage;
        let patches = storage.patches_of(level.number);
        let patch_of = |run: &SiteRun| {
            let layer = self.sites[run.sites.start].cell[level.layer_range.axis];
            patches.start + storage.patches[patches.clone()].partition_point(|patch| patch.slab.layers().end <= layer)
        };
        self.runs.sort_by_key(patch_of);

        let links_in = |sites: &[WallSite]| sites.iter().map(|site| usize::from(site.links)).sum::<usize>();
        let most_links = links_in(&self.sites).div_ceil(LISTS).max(LINKS_OF_A_FULL_DISPATCH);
        let entries: Vec<usize> = self.runs.par_iter().map(|run| self.entries_of(level, walls, run)).collect();
        // What the lists have held since the last cut that the device needed.
        let mut links_in_binding = 0;
        let mut entries_in_binding = 0;
        for (number, run) in self.runs.iter().enumerate() {
            let sites = &self.sites[run.sites.clone()];
            let links = links_in(sites);
            let patch = patch_of(run);
            let is_claimed = walls.is_claimed(sites[0].wall);
            let for_links = (links_in_binding + links) * size_of::<WallCell>();
            let for_cells = (entries_in_binding + sites.len()) * state.plan.claimed_walls.bytes_per_cell;
            let fits = for_links.max(if is_claimed { for_cells } else { 0 }) as u64 <= state.gpu.limits().binding_bytes;
            let open =
                self.lists.last_mut().filter(|list| fits && list.patch == patch && list.is_claimed == is_claimed);
            if open.is_none() {
                links_in_binding = 0;
                entries_in_binding = 0;
            }
            links_in_binding += links;
            entries_in_binding += entries[number];

            // A checkpoint has surface means for every cell of a list with a body in it, so a face stays in that list.
            let is_face = sites[0].wall as usize >= state.plan.bodies.len();
            if let Some(list) = open.filter(|list| is_face || list.links + links <= most_links) {
                list.runs.end += 1;
                list.entries += entries[number];
                list.links += links;
            } else {
                let slab = storage.patches[patch].slab;
                let entries = entries[number];
                self.lists.push(ListOutline { patch, slab, is_claimed, runs: number..number + 1, entries, links });
            }
        }
    }

    /// The entries of a run in its list. On a claimed wall, a cell has one for each facet.
    fn entries_of(&self, level: &Level, walls: &Walls, run: &SiteRun) -> usize {
        let sites = &self.sites[run.sites.clone()];
        if !walls.is_claimed(sites[0].wall) {
            return sites.len();
        }
        let mut links = Vec::new();
        let facets_of = |site: &WallSite| {
            self.read_links(level, walls, site, &mut links);
            if is_one_facet(&links) { 1 } else { by_facet(&links).len() }
        };
        sites.iter().map(facets_of).sum()
    }

    /// Replaces `links` by those of `site`, by direction.
    fn read_links(&self, level: &Level, walls: &Walls, site: &WallSite, links: &mut Vec<CutLink>) {
        let cut: CellLinks = level.cut_links().links_of(site.cell);
        links.clear();
        links.extend(cut.iter().filter(|link| link.body == site.wall && walls.has_direction(link)));
        let missing = usize::from(site.links) - links.len();
        if missing > 0 {
            let first = self.added_links.partition_point(|link| link_order(link) < (site.wall, cell_order(&site.cell)));
            links.extend(&self.added_links[first..][..missing]);
            links.sort_by_key(|link| link.direction);
        }
    }

    /// The values that `of_site` adds for each site, in order. It gets the site's links, and whether they bear a load.
    pub fn collect<T: Copy + Send + Zeroable>(
        &self,
        level: &Level,
        walls: &Walls,
        of_site: impl Fn(&[CutLink], bool, &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let of_run = |sites: &[WallSite]| {
            let mut found = Vec::new();
            let mut links = Vec::new();
            for site in sites {
                self.read_links(level, walls, site, &mut links);
                of_site(&links, site.bears_load, &mut found);
            }
            found
        };
        par_concat(self.sites.par_chunks(RUN).map(of_run))
    }

    /// The cells of a patch with links through thin walls whose slots they must swap.
    pub fn thin_cells(&self, level: &Level, walls: &Walls, patch: usize) -> Vec<LinkCell> {
        let mut cells = Vec::new();
        let mut links = Vec::new();
        for list in self.lists.iter().filter(|list| list.patch == patch) {
            let sites = self.runs[list.runs.clone()].iter().flat_map(|run| &self.sites[run.sites.clone()]);
            for site in sites.filter(|site| site.has_thin_links) {
                self.read_links(level, walls, site, &mut links);
                cells.extend(LinkCell::of_thin_links(level, walls, &list.slab, &links));
            }
        }
        cells
    }

    pub fn has_claimed_lists(&self) -> bool {
        self.lists.iter().any(|list| list.is_claimed)
    }

    /// Builds the lists of the claimed walls, or those of the others, one at a time. Each comes with its patch.
    pub fn lists<'a>(
        &'a self,
        plan: &'a FlowPlan,
        level: &'a Level,
        walls: &'a Walls,
        are_claimed: bool,
    ) -> impl Iterator<Item = (usize, WallList)> + 'a {
        let wanted = self.lists.iter().filter(move |outline| outline.is_claimed == are_claimed);
        wanted.map(move |outline| {
            let mut list = WallList::with_capacity(outline.is_claimed, outline.entries, outline.links);
            for runs in self.runs[outline.runs.clone()].chunks(BATCH) {
                let of_run = |run: &SiteRun| self.list_of_run(plan, level, walls, outline, run);
                for part in runs.par_iter().map(of_run).collect::<Vec<_>>() {
                    list.append(&part);
                }
            }
            (outline.patch, list)
        })
    }

    fn list_of_run(
        &self,
        plan: &FlowPlan,
        level: &Level,
        walls: &Walls,
        outline: &ListOutline,
        run: &SiteRun,
    ) -> WallList {
        let sites = &self.sites[run.sites.clone()];
        let link_count = sites.iter().map(|site| usize::from(site.links)).sum();
        let mut list = WallList::with_capacity(outline.is_claimed, sites.len(), link_count);
        let mut links = Vec::new();
        for site in sites {
            self.read_links(level, walls, site, &mut links);
            list.add_cell(plan, walls, level, level.index(&outline.slab, site.cell), &links, site.bears_load);
        }
        if let Some(partial) = run.partial {
            let body = plan.bodies.get(sites[0].wall as usize);
            let pivot = body.map_or([0.0; 3], |body| level.domain.in_cells(body.pivot).as_vec3().to_array());
            list.runs.push(LoadRun { pivot, first: 0, count: list.cells.len() as u32, partial, spare: [0; 2] });
        }
        list
    }
}
