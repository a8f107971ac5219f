//! The faces of the box: which rule takes each link that leaves it, as lists for the face kernels.

use glam::{DVec3, IVec3, UVec3};
use serde::Serialize;

use super::flow_path::{Opening, openings};
use super::gusts::{self, Wave};
use super::plan::FlowPlan;
use super::walls::Walls;
use crate::case::{Domain, Face, Flow, Side, VectorExpr};
use crate::error::Result;
use crate::geometry::{CutLink, SideTopology, Topology};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;
use crate::grid::lattice::{Direction, Lattice};
use crate::grid::{Grid, Level, Slab};
use crate::solvers::times_to_survey;
use crate::words;

shader_struct! {
    /// A cell on an open face or a moving wall.
    FaceCell {
        index: u32,
        /// The links to set, one bit for each direction.
        links: u32,
        /// Those of a pressure face whose twin one cell further in is an ordinary link.
        twinned: u32,
        /// For each axis, the outward speed at which an absorbing outlet has its given pressure;
        /// on a reservoir, the recent mean of that speed.
        /// A cell that regridding has made starts with 1e30, and takes the speed that fits its state.
        settled: array<f32, 3>,
    }
}

shader_struct! {
    /// A cell with some of its links, one bit for each direction.
    LinkCell {
        index: u32,
        links: u32,
    }
}

/// See `settled` in `shaders/solvers/lbm/open_faces.wgsl`.
const UNSETTLED: f32 = 1e30;

pub fn topology(flow: &Flow, domain: &Domain) -> Topology {
    let beyond = |side: Side| match flow.face(side) {
        Face::Periodic => SideTopology::Periodic,
        Face::Slip => SideTopology::Mirror,
        face if face.pressure().is_some() => SideTopology::Open,
        _ => SideTopology::Closed,
    };
    Topology { cells: domain.cells, faces: Side::ALL.map(beyond) }
}

/// What happens to a link that leaves through several faces is decided by the first of their rules in this order.
/// An inlet then delivers its whole flow, walls stay tight, and a lid neither adds mass nor pushes on its side walls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
enum Rule {
    Inlet,
    /// It needs no kernel.
    RestingWall,
    MovingWall,
    FarField,
    PressureInlet,
    Outlet,
    Slip,
}

fn rule(face: &Face) -> Option<Rule> {
    Some(match face {
        Face::Periodic => return None,
        Face::Inlet { .. } => Rule::Inlet,
        Face::Wall { velocity } if velocity.is_zero() => Rule::RestingWall,
        Face::Wall { .. } => Rule::MovingWall,
        Face::FarField { .. } => Rule::FarField,
        Face::Outlet { .. } => Rule::Outlet,
        Face::PressureInlet { .. } => Rule::PressureInlet,
        Face::Slip => Rule::Slip,
    })
}

/// A face as `open_faces.wgsl` sees it.
#[derive(Serialize)]
pub struct OpenFace {
    side: String,
    kind: Rule,
    axis: usize,
    high: bool,
    normal: [i32; 3],
    /// The directions that leave through it, and the same as bits.
    crossing: Vec<Direction>,
    bits: u32,
    pub ramped: bool,
    pub absorbing: bool,
    /// Whether fluid that enters comes from rest at the given pressure.
    total: bool,
    gusts: Vec<Wave>,
}

/// The faces that `open_faces.wgsl` handles, by priority. `streams` carry the eddies of each.
pub fn open_faces(plan: &FlowPlan, grid: &Grid, streams: [DVec3; 6]) -> Result<Vec<OpenFace>> {
    let FlowPlan { flow, domain, lattice, numerics, .. } = plan;
    let mut faces = Vec::new();
    for (side, face) in flow.faces() {
        let Some(kind) = rule(face).filter(|rule| !matches!(rule, Rule::RestingWall | Rule::Slip)) else { continue };
        let crossing: Vec<Direction> =
            lattice.directions.iter().filter(|d| d.step().dot(side.normal()) > 0).cloned().collect();
        let gusts = turbulence_on(plan, grid, side, streams[side as usize])?;
        let is_off = |velocity: &VectorExpr| {
            let gap = |point: DVec3| velocity.eval(point, 0.0).distance(flow.initial_velocity.eval(point, 0.0));
            domain.survey(Some(side), 129).into_iter().any(|point| gap(point) > 1e-6 * numerics.speed)
        };
        let differs = !gusts.is_empty() || face.velocity().is_some_and(is_off);
        faces.push(OpenFace {
            side: side.name(),
            kind,
            axis: side.axis(),
            high: side.is_high(),
            normal: side.normal().to_array(),
            bits: crossing.iter().map(Direction::bit).sum(),
            crossing,
            ramped: numerics.ramp > 0.0 && face.is_open() && differs,
            absorbing: numerics.absorbs(face),
            // Eddies that flow back in through an outlet would otherwise draw energy from it.
            total: matches!(face, Face::PressureInlet { total: true, .. })
                || (kind == Rule::Outlet && numerics.absorbs(face)),
            gusts,
        });
    }
    faces.sort_by_key(|face| face.kind);
    Ok(faces)
}

/// The waves of the turbulence that `stream` carries in through `side`, if it has any.
fn turbulence_on(plan: &FlowPlan, grid: &Grid, side: Side, stream: DVec3) -> Result<Vec<Wave>> {
    let Face::Inlet { velocity, turbulence: Some(turbulence) } = plan.flow.face(side) else { return Ok(Vec::new()) };
    let mut waves = gusts::waves(turbulence, stream, &plan.flow, &plan.domain, &plan.offsets);
    let times = times_to_survey(plan.horizon, velocity.varies_in_time());
    let weighted = |opening: Opening| {
        let speed: f64 = times.iter().map(|&time| velocity.eval(opening.foot, time).length()).sum();
        (plan.offsets.local(opening.foot), speed * opening.level.area())
    };
    let cells: Vec<(DVec3, f64)> = openings(grid, side, &plan.lattice).into_iter().map(weighted).collect();
    gusts::find_means(&mut waves, side.axis(), &cells, &plan.partition.comm)?;
    Ok(waves)
}

/// Refuses a velocity that has no value where a slanted link meets its face, as a logarithm has none on the ground.
pub fn check_links(plan: &FlowPlan, grid: &Grid) -> Result<()> {
    let domain = &plan.domain;
    for (side, face) in plan.flow.faces().filter(|&(side, _)| !plan.modelled.faces.contains(&side)) {
        let Some(velocity) = face.velocity().filter(|velocity| velocity.as_constant().is_none()) else { continue };
        let mut faults = Vec::new();
        for Opening { level, cell, foot } in openings(grid, side, &plan.lattice) {
            let cut = level.cut_links().cut_bits(cell);
            for direction in plan.lattice.directions.iter().filter(|direction| cut & direction.bit() == 0) {
                let step = direction.step();
                if !matches!(winner(plan, &level, cell, step), Some((Rule::Inlet | Rule::MovingWall, own)) if own == side)
                {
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
fn winner(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3) -> Option<(Rule, Side)> {
    let first = level.topology.crossed(cell, step).filter_map(|side| Some((rule(plan.flow.face(side))?, side))).min();
    first.filter(|&(rule, side)| rule != Rule::MovingWall || !is_unpaired(plan, level, cell, step, side))
}

/// The links to the faces of `walls`, numbered after the bodies.
pub fn links_to(plan: &FlowPlan, level: &Level, walls: &Walls) -> Vec<CutLink> {
    let mut links = Vec::new();
    for (body, &side) in (plan.bodies.len() as u32..).zip(walls.faces) {
        let fraction = if plan.flow.is_on_nodes(side) { 0.0 } else { 0.5 };
        for cell in level.active_in(level.face(side)) {
            let cut = level.cut_links().cut_bits(cell);
            let normal = -side.normal().as_vec3();
            let is_its = |d: &&Direction| {
                cut & d.bit() == 0 && winner(plan, level, cell, d.step()).is_some_and(|winner| winner.1 == side)
            };
            let link = |d: &Direction| CutLink { cell, direction: d.i as u8, thin: false, body, fraction, normal };
            links.extend(walls.directions.iter().filter(is_its).map(link));
        }
    }
    links
}

/// The cells of `slab` whose centres lie on a wall.
pub fn on_nodes(plan: &FlowPlan, level: &Level, slab: &Slab) -> Vec<LinkCell> {
    let sides = plan.domain.sides().filter(|&side| plan.flow.is_on_nodes(side));
    let cells =
        sides.filter_map(|side| level.face(side).intersection(&slab.region)).flat_map(|part| level.active_in(part));
    let mut indices: Vec<u32> = cells.map(|cell| level.index(slab, cell)).collect();
    indices.sort_unstable();
    indices.dedup();
    indices.into_iter().map(|index| LinkCell { index, links: 0 }).collect()
}

/// One way in which a direction can meet slip faces at a slant.
#[derive(Serialize)]
pub struct Reflection {
    direction: usize,
    /// The part of the direction that runs along the faces.
    along: [i32; 3],
    /// The direction in which the cell that far along sends what comes back here.
    partner: usize,
}

pub fn mirrors(flow: &Flow, lattice: &Lattice) -> Vec<Reflection> {
    let mut mirrors = Vec::new();
    for direction in &lattice.directions {
        let c = direction.step();
        for axes in 1..8 {
            let across = c * IVec3::new(axes & 1, axes >> 1 & 1, axes >> 2);
            let meets_slip =
                |axis: usize| across[axis] != 0 && matches!(flow.face(Side::new(axis, c[axis] > 0)), Face::Slip);
            if across != c && (0..3).all(|axis| axes >> axis & 1 == 0 || meets_slip(axis)) {
                let along = c - across;
                mirrors.push(Reflection {
                    direction: direction.i,
                    along: along.to_array(),
                    partner: lattice.find(across - along),
                });
            }
        }
    }
    mirrors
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
        let rules = Side::ALL.map(|side| rule(plan.flow.face(side)));
        let needs_kernel = |side: &Side| rules[*side as usize].is_some_and(|rule| rule != Rule::RestingWall);
        let sides: Vec<Side> = plan.domain.sides().filter(needs_kernel).collect();
        let mut lists = Self::default();
        for (rank, side) in sides.iter().enumerate() {
            for cell in level.face(*side).intersection(&slab.region).into_iter().flat_map(|part| level.active_in(part))
            {
                if !sides[..rank].iter().any(|earlier| cell[earlier.axis()] == earlier.layer(level.domain.cells)) {
                    lists.add(plan, level, slab, cell, is_running);
                }
            }
        }
        lists
    }

    fn add(&mut self, plan: &FlowPlan, level: &Level, slab: &Slab, cell: UVec3, is_running: bool) {
        let topology = level.topology;
        let index = level.index(slab, cell);
        let cut = level.cut_links().cut_bits(cell);
        let mut open = FaceCell { index, ..FaceCell::default() };
        let mut slip = LinkCell { index, links: 0 };
        for direction in plan.lattice.directions.iter().filter(|direction| cut & direction.bit() == 0) {
            let step = direction.step();
            match winner(plan, level, cell, step) {
                None | Some((Rule::RestingWall, _)) => {}
                Some((Rule::Slip, _)) => {
                    // Of two cells that exchange, the one that sends up the first axis does the work,
                    // unless they are in different slabs: then each does it on its own copy.
                    let Some(arrival) = topology.follow(cell, step).filter(|to| level.is_active(to.cell)) else {
                        continue;
                    };
                    let along = (0..3).map(|axis| step[axis] + arrival.step[axis]).find(|&along| along != 0);
                    if along.is_some_and(|along| along > 0 || !slab.holds(arrival.cell)) {
                        slip.links |= direction.bit();
                    }
                }
                Some((Rule::Inlet | Rule::MovingWall | Rule::FarField, _)) => open.links |= direction.bit(),
                Some((_, side)) => {
                    let is_ordinary = |inner: UVec3| {
                        level.is_active(inner)
                            && !topology.leaves(inner, step)
                            && topology.follow(inner, step).is_some_and(|source| level.is_stored(source.cell))
                            && level.cut_links().cut_bits(inner) & direction.bit() == 0
                    };
                    let is_twinned = topology.follow(cell, -side.normal()).is_some_and(|inner| is_ordinary(inner.cell));
                    open.links = open.links | direction.bit();
                    open.twinned = open.twinned | u32::from(is_twinned) << direction.i;
                    let start = || {
                        plan.flow.initial_velocity.eval(level.domain.center(cell), 0.0).dot(side.normal().as_dvec3())
                    };
                    open.settled[side.axis()] =
                        if is_running { UNSETTLED } else { (start() * plan.numerics.speed_scale) as f32 };
                }
            }
        }
        if open.links != 0 {
            self.open.push(open);
            self.open_cells.push(cell);
        }
        self.slip.extend((slip.links != 0).then_some(slip));
    }
}

/// A sliding wall takes mass out through one slanted link and puts it back through the one that meets the
/// wall at the same point from the next cell. Where a body takes that one, this one must rest, or it would pump.
/// So must one that slides into a mirror.
fn is_unpaired(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3, side: Side) -> bool {
    let slides_into = |other: Side| {
        let speed = plan.flow.face(side).velocity().and_then(|velocity| velocity.0[other.axis()].as_constant());
        matches!(plan.flow.face(other), Face::Slip) && speed != Some(0.0)
    };
    level.topology.crossed(cell, step).any(slides_into)
        || level.topology.follow(cell, step - side.normal()).is_some_and(|next| {
            let twin = plan.lattice.find(side.normal() - next.step);
            !level.is_active(next.cell) || level.cut_links().cut_bits(next.cell) >> twin & 1 == 1
        })
}
