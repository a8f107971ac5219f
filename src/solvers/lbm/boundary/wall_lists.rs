//! The links that end on walls, as lists for the wall kernels.

use glam::{DVec3, IVec3, UVec3, Vec3};

use super::persistent_state::{StateKey, StateKind};
use crate::case::Side;
use crate::geometry::{CellLinks, CutLink};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{array, vec2u, vec3f};
use crate::grid::lattice::Direction;
use crate::grid::{Level, Slab};
use crate::solvers::lbm::plan::{ClaimedWalls, FIRST_BODY, FlowPlan};

shader_struct! {
    /// A cell with some of its links, one bit for each direction.
    LinkCell {
        index: u32,
        links: u32,
    }
}

shader_struct! {
    /// See `shaders/solvers/lbm/boundary/wall_cells.wgsl`.
    WallCell {
        index: u32,
        /// The cut links, one bit for each direction.
        links: u32,
        /// Where their own numbers start.
        first: u32,
        /// The face of the domain, or FIRST_BODY plus the number of the body.
        side: u32,
        /// On a claimed wall, a bit for each blunt crease that it lies beyond, as the cell off a corner does.
        beyond_edges: u32,
        /// The unit normal into the fluid, and the area of wall that the cell has, in cells.
        normal: array<f32, 3>,
        area: f32,
        /// The area as seen along the normal, which is less where the wall bends.
        projected_area: f32,
        /// Stresses are extrapolated to the wall from the cell and from a place further out: they are the cell's, plus this
        /// much of the difference. On a resolved wall, that place is the outer cell.
        extrapolation: f32,
        /// From the wall to the cell, in cells.
        distance: f32,
        /// On a claimed wall, the stress on it. On any other, that in the outer cell, and its density less 1.
        shear: array<f32, 3>,
        outer_delta_rho: f32,
        /// The momentum that the cell gave the wall in the last even and the last odd step. Their mean is the
        /// force: it leaves out a mode of the lattice that flips sign with every step.
        forces: array<array<f32, 3>, 2>,
    }
}

shader_struct! {
    /// Cells of one wall in one layer, which one workgroup sums.
    LoadRun {
        /// The body's pivot, in cells.
        pivot: vec3f,
        first: u32,
        count: u32,
        partial: u32,
        spare: vec2u,
    }
}

/// Links whose normals are further apart than this cosine end on different sides of an edge or a gap.
const SAME_FACET: f32 = 0.5;

/// The walls that one set of populations meets: the fitted bodies, and then these faces.
pub struct Walls<'a> {
    pub faces: &'a [Side],
    pub directions: &'a [Direction],
    /// The second moment of their weights.
    pub squared_sound_speed: f64,
    /// The ones that a physics module has claimed. That concerns only the flow's own populations.
    pub claimed: Option<&'a ClaimedWalls>,
}

impl<'a> Walls<'a> {
    pub fn of_flow(plan: &'a FlowPlan) -> Self {
        let claimed = &plan.claimed_walls;
        Self {
            faces: &claimed.faces,
            directions: &plan.lattice.directions,
            squared_sound_speed: 1.0 / 3.0,
            claimed: Some(claimed),
        }
    }

    /// The number by which kernels know a wall: that of its face, or [`FIRST_BODY`] plus that of its body.
    pub fn side(&self, plan: &FlowPlan, wall: u32) -> u32 {
        (wall as usize).checked_sub(plan.bodies.len()).map_or(FIRST_BODY + wall, |face| self.faces[face] as u32)
    }

    /// Whether these populations have the direction of `link`. A scalar's stencil may be smaller than the flow's.
    pub fn has_direction(&self, link: &CutLink) -> bool {
        (link.direction as usize) < self.directions.len()
    }

    /// The flow lists only those faces that are claimed.
    pub fn is_claimed(&self, wall: u32) -> bool {
        self.claimed.is_some_and(|claimed| claimed.bodies.get(wall as usize).is_none_or(|&is_claimed| is_claimed))
    }
}

/// Where a wall cell stands over its wall.
#[derive(Clone, Copy)]
pub struct Foot {
    pub wall: u32,
    pub cell: UVec3,
    /// See [`StateKey`].
    pub facet: u8,
    /// Where the link with the largest area meets the surface, and the normal there.
    pub point: DVec3,
    pub normal: Vec3,
}

impl Foot {
    pub fn state_key(&self, kind: StateKind) -> StateKey {
        StateKey { kind, wall: self.wall, cell: self.cell, facet: self.facet }
    }
}

/// Wall cells of one slab, few enough for one binding. All are on claimed walls, or none is.
pub struct WallList {
    pub is_claimed: bool,
    pub cells: Vec<WallCell>,
    pub feet: Vec<Foot>,
    pub fractions: Vec<f32>,
    /// For each link, its share of the wall's area.
    pub areas: Vec<f32>,
    pub runs: Vec<LoadRun>,
    /// If the case asks for surfaces, then for each link of a body along an axis: its cell in `cells`, and its step.
    pub facets: Vec<(u32, IVec3)>,
}

/// The distance from the cell of `link` to the wall's tangent plane, in cells.
pub fn height_over_wall(plan: &FlowPlan, link: &CutLink) -> f32 {
    -link.fraction * plan.lattice.directions[link.direction as usize].step().as_vec3().dot(link.normal)
}

fn is_same_facet(first: &CutLink, link: &CutLink) -> bool {
    first.normal.dot(link.normal) > SAME_FACET
}

/// Whether [`by_facet`] would make one group of `links`.
pub fn is_one_facet(links: &[CutLink]) -> bool {
    links[1..].iter().all(|link| is_same_facet(&links[0], link))
}

/// The links of one cell and wall, in groups that end on the same side of any edge or gap.
pub fn by_facet(links: &[CutLink]) -> Vec<Vec<CutLink>> {
    let mut facets: Vec<Vec<CutLink>> = Vec::new();
    for &link in links {
        match facets.iter_mut().find(|facet| is_same_facet(&facet[0], &link)) {
            Some(facet) => facet.push(link),
            None => facets.push(vec![link]),
        }
    }
    facets
}

impl LinkCell {
    /// Of the `links` of one cell and wall, the thin ones whose slots this cell must swap, if there are any.
    pub fn of_thin_links(level: &Level, walls: &Walls, slab: &Slab, links: &[CutLink]) -> Option<Self> {
        let cell = links[0].cell;
        let mut swaps = Self { index: level.index(slab, cell), links: 0 };
        for link in links.iter().filter(|link| link.thin) {
            let direction = &walls.directions[link.direction as usize];
            let step = direction.step();
            let far = level.topology.follow(cell, step);
            let is_remote = far.is_some_and(|far| !slab.holds(far.cell) || !level.is_active(far.cell));
            if !level.topology.leaves(cell, step) && (direction.i < direction.opposite || is_remote) {
                swaps.links |= direction.bit();
            }
        }
        (swaps.links != 0).then_some(swaps)
    }
}

impl WallList {
    pub fn with_capacity(is_claimed: bool, cells: usize, links: usize) -> Self {
        Self {
            is_claimed,
            cells: Vec::with_capacity(cells),
            feet: Vec::with_capacity(cells),
            fractions: Vec::with_capacity(links),
            areas: Vec::with_capacity(links),
            runs: Vec::new(),
            facets: Vec::new(),
        }
    }

    pub fn append(&mut self, more: &Self) {
        let cells = self.cells.len() as u32;
        let links = self.fractions.len() as u32;
        self.cells.extend(more.cells.iter().map(|entry| WallCell { first: links + entry.first, ..*entry }));
        self.feet.extend(&more.feet);
        self.fractions.extend(&more.fractions);
        self.areas.extend(&more.areas);
        self.runs.extend(more.runs.iter().map(|run| LoadRun { first: cells + run.first, ..*run }));
        self.facets.extend(more.facets.iter().map(|&(entry, step)| (cells + entry, step)));
    }

    /// Adds the `links` of one cell and wall. `index` is the cell's place in memory.
    pub fn add_cell(
        &mut self,
        plan: &FlowPlan,
        walls_met: &Walls,
        level: &Level,
        index: u32,
        links: &[CutLink],
        bears_load: bool,
    ) {
        let first_entry = self.cells.len();
        if self.is_claimed && !is_one_facet(links) {
            for (facet, links) in (0..).zip(by_facet(links)) {
                self.add_entry(plan, walls_met, level, index, facet, &links);
            }
        } else {
            self.add_entry(plan, walls_met, level, index, 0, links);
        }
        if plan.output.surfaces.is_none() || !bears_load || links[0].body as usize >= plan.bodies.len() {
            return;
        }
        for direction in links.iter().map(|link| &walls_met.directions[link.direction as usize]) {
            if direction.step().length_squared() == 1 {
                let entry = (first_entry..self.cells.len()).find(|&n| self.cells[n].links & direction.bit() != 0);
                self.facets.extend(entry.map(|entry| (entry as u32, direction.step())));
            }
        }
    }

    /// The fluid part of `link` as the bounce-back takes it: 1/2 where there is nothing to interpolate with, and
    /// negative where the wall is thin. `of_cell` are the links of its cell that any body cuts.
    fn fraction(&self, level: &Level, of_cell: CellLinks, link: &CutLink, direction: &Direction) -> f32 {
        let topology = level.topology;
        let step = direction.step();
        let behind = of_cell.get(direction.opposite);
        // A near wall needs the fluid cell behind; a far one, only what this cell sent that way.
        let needs_cell_behind = link.fraction < 0.5 || self.is_claimed;
        let is_closed_corner = link.thin && of_cell.directions & direction.bit() == 0;
        let can_interpolate = !is_closed_corner
            && !topology.leaves(link.cell, -step)
            && topology.follow(link.cell, -step).is_some_and(|next| level.is_stored(next.cell))
            && behind.is_none_or(|other| !needs_cell_behind && !other.thin);
        let mut fraction = if can_interpolate { link.fraction.max(1e-6) } else { 0.5 };
        // The rule of a claimed wall interpolates at a half-way wall too, which damps the mode that flips with every step.
        if can_interpolate && self.is_claimed && fraction == 0.5 {
            fraction = fraction.next_up();
        }
        if link.thin && !topology.leaves(link.cell, step) { -fraction } else { fraction }
    }

    fn add_entry(
        &mut self,
        plan: &FlowPlan,
        walls_met: &Walls,
        level: &Level,
        index: u32,
        facet: u8,
        links: &[CutLink],
    ) {
        let wall = links[0].body;
        let side = walls_met.side(plan, wall);
        let mut entry = WallCell { index, first: self.fractions.len() as u32, side, ..WallCell::default() };
        let mut vector_area = Vec3::ZERO;
        let mut height_times_area = 0.0;
        let mut largest = (&links[0], 0.0);
        let of_cell = level.cut_links().links_of(links[0].cell);
        for link in links {
            let direction = &walls_met.directions[link.direction as usize];
            // Over any plane, these shares add up to its area.
            let area = -((2.0 / walls_met.squared_sound_speed) as f32)
                * direction.weight as f32
                * direction.step().as_vec3().dot(link.normal);
            entry.links |= direction.bit();
            entry.area += area;
            vector_area += area * link.normal;
            height_times_area += area * height_over_wall(plan, link);
            if area > largest.1 {
                largest = (link, area);
            }
            self.fractions.push(self.fraction(level, of_cell, link, direction));
            self.areas.push(area);
        }
        entry.normal = vector_area.normalize_or(links[0].normal).to_array();
        entry.projected_area = vector_area.length();
        entry.distance = height_times_area / entry.area.max(1e-30);
        let link = largest.0;
        let to_wall = f64::from(link.fraction) * walls_met.directions[link.direction as usize].step().as_dvec3();
        self.feet.push(Foot {
            wall,
            cell: link.cell,
            facet,
            point: level.domain.center(link.cell) + to_wall * level.domain.cell,
            normal: link.normal,
        });
        self.cells.push(entry);
    }
}
