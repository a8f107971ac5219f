//! The faces of the box: which rule takes each link that leaves it, as lists for the kernels of the faces.

use glam::{DVec3, IVec3, UVec3};
use rayon::prelude::*;
use serde::Serialize;

use super::conditions::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority, rule_of, slip};
use super::wall_lists::{LinkCell, Walls};
use crate::case::{DomainBc, Side};
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;
use crate::grid::lattice::Direction;
use crate::grid::{Grid, Level, Slab};
use crate::solvers::lbm::plan::flow_path::{Opening, openings};
use crate::solvers::lbm::plan::{FlowPlan, SideContext};
use crate::words;

shader_struct! {
    /// A cell on an open face or a moving wall.
    FaceCell {
        index: u32,
        /// The links to set, one bit for each direction.
        links: u32,
        /// The links of a pressure face whose twin one cell further in is an ordinary link.
        twinned: u32,
        /// For each axis, the outward speed at which an absorbing outlet has its given pressure;
        /// on an inlet with a total pressure, the recent mean of that speed.
        /// A cell that regridding has made starts with `NO_MEAN_SPEED`, and takes the speed that fits its state.
        mean_speeds: array<f32, 3>,
    }
}

/// `shaders/solvers/lbm/boundary/pressure.wgsl` takes anything above 1e20 for this.
const NO_MEAN_SPEED: f32 = 1e30;

/// A face as `open_faces.wgsl` sees it.
#[derive(Serialize)]
pub struct OpenFace {
    #[serde(flatten)]
    side: SideContext,
    normal: [i32; 3],
    /// The directions that leave through it, as a list and as bits.
    crossing: Vec<Direction>,
    bits: u32,
    /// Whether a physics module has put a rule of its own in the place of this one.
    is_claimed: bool,
    #[serde(flatten)]
    pub kernel: FaceKernel,
}

/// The faces that `open_faces.wgsl` handles, by priority. `streams` are the mean velocities of all six.
pub fn open_faces(plan: &FlowPlan, grid: &Grid, streams: [DVec3; 6]) -> Result<Vec<OpenFace>> {
    let mut faces = Vec::new();
    for (side, face) in plan.flow.faces() {
        let Some(FaceRule { priority, kernel: Some(kernel), .. }) = rule_of(face) else { continue };
        let crossing: Vec<Direction> =
            plan.lattice.directions.iter().filter(|d| d.step().dot(side.normal()) > 0).cloned().collect();
        let open_face = OpenFace {
            side: SideContext::of(side),
            normal: side.normal().to_array(),
            bits: crossing.iter().map(Direction::bit).sum(),
            crossing,
            is_claimed: plan.claimed_walls.faces.contains(&side),
            kernel: kernel(&FaceSetting { plan, grid, side, face, stream: streams[side as usize] })?,
        };
        faces.push((priority, open_face));
    }
    faces.sort_by_key(|(priority, _)| *priority);
    Ok(faces.into_iter().map(|(_, face)| face).collect())
}

/// Refuses a velocity that has no value where a slanted link meets its face, as a logarithm has none on the ground.
pub fn check_links(plan: &FlowPlan, grid: &Grid) -> Result<()> {
    let domain = &plan.domain;
    for (side, face) in plan.flow.faces().filter(|&(side, _)| !plan.claimed_walls.faces.contains(&side)) {
        let Some(velocity) = face.velocity().filter(|velocity| velocity.as_constant().is_none()) else { continue };
        let mut faults = Vec::new();
        for Opening { level, cell, foot } in openings(grid, side, &plan.lattice) {
            let cut = level.cut_links().cut_bits(cell);
            for direction in plan.lattice.directions.iter().filter(|direction| cut & direction.bit() == 0) {
                let step = direction.step();
                let is_evaluated = |(rule, taker): (FaceRule, Side)| {
                    taker == side && matches!(rule.priority, Priority::VelocityInlet | Priority::MovingWall)
                };
                if !winner(plan, &level, cell, step).is_some_and(is_evaluated) {
                    continue;
                }
                let point = (level.domain.center(cell) + step.as_dvec3() * level.domain.cell / 2.0)
                    .clamp(domain.min, domain.max());
                // The kernel takes a root that only rounding has put out of its range as 0.
                let is_infinite = velocity.eval(point, 0.0).abs().cmpgt(DVec3::splat(f32::MAX.into())).any();
                if faults.is_empty() && (is_infinite || velocity.eval(point.lerp(foot, 1e-3), 0.0).is_nan()) {
                    faults.push(point.to_array());
                }
            }
        }
        if let Some(&point) = plan.partition.comm.all_gather(&faults)?.concat().first() {
            let fault = format!("is not a finite number at {}", words::point(point.into(), domain.dimensions));
            let remedy = "it is needed up to the edges of the face: write `ln((z + z0)/z0)` for a wind profile, and \
                          guard divisions and roots with `max` or `if`";
            return Err(plan.flow.face_place(side).key("velocity").error(fault, remedy));
        }
    }
    Ok(())
}

/// The rule that takes the link from `cell` along `step`, and its face.
fn winner(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3) -> Option<(FaceRule, Side)> {
    let rules = level.topology.crossed(cell, step).filter_map(|side| Some((rule_of(plan.flow.face(side))?, side)));
    let (rule, side) = rules.min_by_key(|(rule, side)| (rule.priority, *side))?;
    if rule.links == LinkTreatment::SetInPairs && is_unpaired(plan, level, cell, step, side) {
        return None;
    }
    Some((rule, side))
}

/// The links to the faces of `walls`, numbered after the bodies.
pub fn links_to(plan: &FlowPlan, level: &Level, walls: &Walls) -> Vec<CutLink> {
    let mut links = Vec::new();
    for (body, &side) in (plan.bodies.len() as u32..).zip(walls.faces) {
        let fraction = if plan.flow.is_on_nodes(side) { 0.0 } else { 0.5 };
        for cell in level.active_in(level.face(side)) {
            let cut = level.cut_links().cut_bits(cell);
            let normal = -side.normal().as_vec3();
            let ends_on_face = |d: &&Direction| {
                cut & d.bit() == 0 && winner(plan, level, cell, d.step()).is_some_and(|winner| winner.1 == side)
            };
            let link = |d: &Direction| CutLink { cell, direction: d.i as u8, thin: false, body, fraction, normal };
            links.extend(walls.directions.iter().filter(ends_on_face).map(link));
        }
    }
    links
}

/// The cells of one slab that the face kernels visit, face after face.
#[derive(Default)]
pub struct FaceLists {
    pub open: Vec<FaceCell>,
    /// Where each of `open` is.
    pub open_cells: Vec<UVec3>,
    pub slip: Vec<LinkCell>,
}

impl FaceLists {
    /// `is_running` is whether the flow has left its initial state.
    pub fn new(plan: &FlowPlan, level: &Level, slab: &Slab, is_running: bool) -> Self {
        let needs_kernel =
            |side: &Side| rule_of(plan.flow.face(*side)).is_some_and(|rule| rule.links != LinkTreatment::BounceBack);
        let sides: Vec<Side> = plan.domain.sides().filter(needs_kernel).collect();
        let mut cells = Vec::new();
        for (rank, side) in sides.iter().enumerate() {
            let is_listed = |cell: &UVec3| {
                sides[..rank].iter().any(|earlier| cell[earlier.axis()] == earlier.layer(level.domain.cells))
            };
            if let Some(part) = level.face(*side).intersection(&slab.region) {
                cells.extend(level.active_in(part).filter(|cell| !is_listed(cell)));
            }
        }
        let with_cell = |mut lists: Self, cell: UVec3| {
            lists.add(plan, level, slab, cell, is_running);
            lists
        };
        cells.into_par_iter().fold(Self::default, with_cell).reduce(Self::default, Self::joined)
    }

    fn joined(mut self, more: Self) -> Self {
        self.open.extend(more.open);
        self.open_cells.extend(more.open_cells);
        self.slip.extend(more.slip);
        self
    }

    fn add(&mut self, plan: &FlowPlan, level: &Level, slab: &Slab, cell: UVec3, is_running: bool) {
        let index = level.index(slab, cell);
        let cut = level.cut_links().cut_bits(cell);
        let mut open = FaceCell { index, ..FaceCell::default() };
        let mut reflected = LinkCell { index, links: 0 };
        for direction in plan.lattice.directions.iter().filter(|direction| cut & direction.bit() == 0) {
            let step = direction.step();
            let Some((rule, side)) = winner(plan, level, cell, step) else { continue };
            match rule.links {
                LinkTreatment::BounceBack => {}
                LinkTreatment::Reflected => {
                    if slip::reflects(level, slab, cell, step) {
                        reflected.links |= direction.bit();
                    }
                }
                LinkTreatment::Set | LinkTreatment::SetInPairs => open.links |= direction.bit(),
                LinkTreatment::Extrapolated => {
                    open.links |= direction.bit();
                    if has_twin(level, cell, direction, side) {
                        open.twinned |= direction.bit();
                    }
                    open.mean_speeds[side.axis()] = if is_running {
                        NO_MEAN_SPEED
                    } else {
                        let velocity = plan.flow.initial_velocity.eval(level.domain.center(cell), 0.0);
                        (velocity.dot(side.normal().as_dvec3()) * plan.numerics.speed_scale) as f32
                    };
                }
            }
        }
        if open.links != 0 {
            self.open.push(open);
            self.open_cells.push(cell);
        }
        if reflected.links != 0 {
            self.slip.push(reflected);
        }
    }
}

/// Whether the cell one further in from `side` has an ordinary link in this `direction`.
fn has_twin(level: &Level, cell: UVec3, direction: &Direction, side: Side) -> bool {
    let topology = level.topology;
    let step = direction.step();
    let Some(inner) = topology.follow(cell, -side.normal()).map(|arrival| arrival.cell) else { return false };
    level.is_active(inner)
        && !topology.leaves(inner, step)
        && topology.follow(inner, step).is_some_and(|source| level.is_stored(source.cell))
        && level.cut_links().cut_bits(inner) & direction.bit() == 0
}

/// A sliding wall takes mass out through one slanted link and puts it back through the one that meets the
/// wall at the same point from the next cell. Where a body takes that one, this one must rest, or it would pump.
/// So must one that slides into a slip face.
fn is_unpaired(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3, side: Side) -> bool {
    let slides_into = |other: Side| {
        let speed = plan.flow.face(side).velocity().and_then(|velocity| velocity.0[other.axis()].as_constant());
        matches!(plan.flow.face(other), DomainBc::Slip) && speed != Some(0.0)
    };
    level.topology.crossed(cell, step).any(slides_into)
        || level.topology.follow(cell, step - side.normal()).is_some_and(|next| {
            let twin = plan.lattice.find(side.normal() - next.step);
            !level.is_active(next.cell) || level.cut_links().cut_bits(next.cell) >> twin & 1 == 1
        })
}
