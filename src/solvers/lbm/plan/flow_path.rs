//! The way of the fluid through the domain: what enters, how narrow it gets, and whether it is open at all.

use glam::{DVec3, UVec3};

use super::settings::CoreSettings;
use crate::case::{DomainBc, Flow, Problem, Side};
use crate::error::Result;
use crate::grid::lattice::Lattice;
use crate::grid::{self, Grid, Level, Sections};
use crate::solvers::times_to_sample;
use crate::words;

/// The share of the flow through the inlets by which they may fail to cancel, and still count as balanced. Guarded by
/// `inlets_that_balance_keep_the_mass_and_tell_what_that_took`.
const IMBALANCE: f64 = 0.01;

pub struct FlowPath {
    /// The mean speed in the narrowest section, at the highest flow rate of the inlets; or 0.
    pub throat_speed: f64,
    /// Whether no face sets the pressure, and the inlets always take out what they bring in.
    pub is_balanced: bool,
    /// Whether bodies close every way along which the fluid is driven.
    pub is_blocked: bool,
}

/// A cell of an open face that no body covers.
pub struct Opening<'a> {
    pub level: Level<'a>,
    pub cell: UVec3,
    /// The middle of its side on the face.
    pub foot: DVec3,
}

/// This rank's open cells on `side`.
pub fn openings<'a>(grid: &'a Grid, side: Side, lattice: &Lattice) -> Vec<Opening<'a>> {
    let outward = 1 << lattice.find(side.normal());
    let mut openings = Vec::new();
    for level in grid.levels() {
        for cell in level.active_in(level.face(side)) {
            if level.is_leaf(cell) && level.cut_links().cut_bits(cell) & outward == 0 {
                let foot = level.domain.center(cell) + side.normal().as_dvec3() * level.domain.cell / 2.0;
                openings.push(Opening { level, cell, foot });
            }
        }
    }
    openings
}

/// An open face. Its area is in sides of a cell of level 0.
struct Port {
    side: Side,
    area: f64,
    /// If it has a given velocity: what enters at each of some times, and the sum of its absolute values.
    net_inflow: Vec<f64>,
    gross_inflow: Vec<f64>,
    /// The cells of the finest level from which and up to which it is open.
    extent: [UVec3; 2],
}

impl Port {
    fn new(flow: &Flow, grid: &Grid, lattice: &Lattice, side: Side, times: &[f64]) -> Result<Self> {
        let comm = &grid.partition().comm;
        let openings = openings(grid, side, lattice);
        let area = comm.all_reduce_each(&[openings.iter().map(|opening| opening.level.area()).sum()])?[0];
        if area == 0.0 && !matches!(flow.face(side), DomainBc::FarField { .. }) {
            let remedy = format!(
                "a duct must reach the face: let it pass through. In whole cells, the domain runs from {}",
                grid.levels()[0].domain.describe()
            );
            return Err(flow.face_place(side).error("is wholly covered by bodies", remedy));
        }
        let mut net_inflow = vec![0.0; times.len()];
        let mut gross_inflow = vec![0.0; times.len()];
        let mut extent = [UVec3::MAX, UVec3::ZERO];
        for Opening { level, cell, foot } in openings {
            let finer = level.domain.finest as u32;
            extent = [extent[0].min(cell << finer), extent[1].max((cell + 1) << finer)];
            let DomainBc::Inlet { velocity, .. } = flow.face(side) else { continue };
            for (n, &time) in times.iter().enumerate() {
                let inflow = -velocity.eval(foot, time).dot(side.normal().as_dvec3()) * level.area();
                net_inflow[n] += inflow;
                gross_inflow[n] += inflow.abs();
            }
        }
        for [low, high] in comm.all_gather(&[extent.map(|corner| corner.to_array())])?.concat() {
            extent = [extent[0].min(low.into()), extent[1].max(high.into())];
        }
        Ok(Self {
            side,
            area,
            net_inflow: comm.all_reduce_each(&net_inflow)?,
            gross_inflow: comm.all_reduce_each(&gross_inflow)?,
            extent,
        })
    }

    fn peak_flow_rate(&self) -> f64 {
        self.net_inflow.iter().fold(0.0, |peak, inflow| inflow.abs().max(peak))
    }
}

/// The highest mean speed on any plane that all the flow of one inlet must cross, or on the faces that it leaves by.
fn throat_speed(grid: &Grid, lattice: &Lattice, ports: &[Port]) -> Result<f64> {
    let mut fastest: f64 = 0.0;
    for inlet in ports.iter().filter(|port| port.peak_flow_rate() > 0.0) {
        let axis = inlet.side.axis();
        let sections = Sections::new(grid, axis, &lattice.steps())?;
        // Beyond an opening in the side, some of the flow may have left.
        let mut layers = 0..sections.areas.len();
        for beside in ports.iter().filter(|port| port.side.axis() != axis && port.area > 0.0) {
            if inlet.side.is_high() {
                layers.start = layers.start.max(beside.extent[1][axis] as usize);
            } else {
                layers.end = layers.end.min(beside.extent[0][axis] as usize);
            }
        }
        let exits: f64 = ports.iter().filter(|port| port.side != inlet.side).map(|port| port.area).sum();
        let narrowest = sections.narrowest(layers).min(exits);
        if narrowest > 0.0 {
            fastest = fastest.max(inlet.peak_flow_rate() / narrowest);
        }
    }
    Ok(fastest)
}

/// Whether the inlets balance. Warns of inflow that cannot leave.
fn is_balanced(flow: &Flow, ports: &[Port], warnings: &mut Vec<String>) -> bool {
    if ports.is_empty() || ports.iter().any(|port| flow.face(port.side).sets_pressure()) {
        return false;
    }
    let times = 0..ports[0].net_inflow.len();
    let net: Vec<f64> = times.clone().map(|n| ports.iter().map(|port| port.net_inflow[n]).sum()).collect();
    let gross: Vec<f64> = times.map(|n| ports.iter().map(|port| port.gross_inflow[n]).sum()).collect();
    // A few samples of a flow to and fro do not cancel.
    let allowed = gross.iter().sum::<f64>() * if net.len() > 1 { 0.75 } else { IMBALANCE };
    if net.iter().sum::<f64>().abs() > allowed {
        let side = ports[0].side;
        warnings.push(format!(
            "the flow through {side:?} has no way out, so the pressure will grow without end: add an `Outlet`"
        ));
    }
    net.iter().zip(&gross).all(|(net, gross)| net.abs() <= IMBALANCE * gross)
}

/// Whether no way is open. Warns of each that is not.
fn is_blocked(
    flow: &Flow,
    settings: &CoreSettings,
    grid: &Grid,
    lattice: &Lattice,
    ports: &[Port],
    warnings: &mut Vec<String>,
) -> Result<bool> {
    let mut paths: Vec<(Side, Vec<Side>)> = Vec::new();
    for port in ports.iter().filter(|port| !matches!(flow.face(port.side), DomainBc::FarField { .. })) {
        let others: Vec<Side> = ports.iter().map(|other| other.side).filter(|&side| side != port.side).collect();
        let is_repeated = matches!(&paths[..], [(_, goals)] if *goals == [port.side]);
        if !others.is_empty() && !is_repeated {
            paths.push((port.side, others));
        }
    }
    for axis in (0..3).filter(|&axis| flow.is_periodic(axis)) {
        let is_pushed = flow.acceleration.0[axis].as_constant().is_some_and(|push| push != 0.0);
        if is_pushed || settings.driven_axes.contains(&axis) {
            paths.push((Side::new(axis, false), vec![Side::new(axis, true)]));
        }
    }
    let mut closed = 0;
    for (from, goals) in &paths {
        if !grid::is_joined(grid, &lattice.steps(), *from, goals)? {
            let goals = goals.iter().map(|side| side.name()).collect::<Vec<_>>().join(" or ");
            let cell = words::number(grid.levels()[0].domain.finest_cell());
            warnings.push(format!(
                "no pore joins {from:?} to {goals}, so nothing flows through and the permeability is 0. \
                 If there is a way, it is narrower than the cell of {cell}"
            ));
            closed += 1;
        }
    }
    Ok(closed > 0 && closed == paths.len())
}

impl FlowPath {
    /// Refuses an inlet or outlet that bodies cover.
    pub fn new(
        problem: &Problem,
        flow: &Flow,
        settings: &CoreSettings,
        grid: &Grid,
        lattice: &Lattice,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let varies = flow.faces().any(|(_, face)| matches!(face, DomainBc::Inlet { .. }) && face.varies_in_time());
        let times = times_to_sample(problem.run.horizon.until, varies);
        let open = flow.faces().filter(|(_, face)| face.is_open());
        let ports: Vec<Port> =
            open.map(|(side, _)| Port::new(flow, grid, lattice, side, &times)).collect::<Result<_>>()?;
        let can_narrow = !flow.bodies.is_empty() && !settings.overlaps;
        Ok(Self {
            throat_speed: if can_narrow { throat_speed(grid, lattice, &ports)? } else { 0.0 },
            is_balanced: is_balanced(flow, &ports, warnings),
            is_blocked: can_narrow && is_blocked(flow, settings, grid, lattice, &ports, warnings)?,
        })
    }
}
