//! Estimates from a coarse grid, before the run: the volume of a zone, and the pressure that the zones take.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::overlap::ZoneOnGrid;
use crate::case::{Domain, DomainBc, Flow, PorousZone, Side};
use crate::geometry::{Bounds, Solid, linear_index};
use crate::grid::Region;

/// The most cells along the longest axis of a grid on which zones are measured before the run.
const MOST_CELLS: u32 = 64;

/// The cells of `domain`, or larger ones if those are too many.
fn coarse_grid(domain: &Domain) -> Domain {
    let factor = domain.cells.max_element().div_ceil(MOST_CELLS);
    let cells = domain.cells.map(|count| count.div_ceil(factor));
    Domain::new(domain.dimensions, domain.min, domain.cell * f64::from(factor), cells)
}

/// The volume of `zone` that is in the domain and outside the bodies, to a few percent.
pub fn fluid_volume(zone: &Solid, bodies: &[Solid], domain: &Domain) -> f64 {
    let bounds = zone.bounds().intersection(Bounds::of_domain(domain));
    let mut cells = UVec3::ONE;
    for axis in 0..domain.dimensions {
        if bounds.size()[axis] <= 0.0 {
            return 0.0;
        }
        cells[axis] = (bounds.size()[axis] / domain.finest_cell()).ceil() as u32;
    }
    let grid = coarse_grid(&Domain::new(domain.dimensions, bounds.min, domain.finest_cell(), cells));
    let on_grid = ZoneOnGrid { zone, bodies, domain: &grid, open_sides: [false; 6] };
    let is_fluid = |&cell: &UVec3| !bodies.iter().any(|body| body.contains(grid.center(cell)));
    let filled: f64 =
        Region::whole(grid.cells).cells().filter(is_fluid).map(|cell| on_grid.overlap(cell).fraction).sum();
    filled * grid.cell_volume()
}

/// -grad p / rho of a flow at `speed` along each axis of the domain.
pub fn gradients(zone: &PorousZone, viscosity: f64, speed: f64) -> DVec3 {
    let principal = speed * (viscosity * zone.inverse_permeability + zone.forchheimer * speed / 2.0);
    DVec3::from_array([0, 1, 2].map(|axis| zone.axes.row(axis).powf(2.0).dot(principal)))
}

/// The faces by which the fluid enters the domain, and those by which it leaves.
pub struct Throughflow {
    entries: Vec<Side>,
    exits: Vec<Side>,
}

impl Throughflow {
    /// `None` if nothing drives the fluid through the domain.
    pub fn of(flow: &Flow, domain: &Domain) -> Option<Self> {
        let mut ends = Self { entries: Vec::new(), exits: Vec::new() };
        for (side, face) in flow.faces() {
            let is_inlet = matches!(face, DomainBc::Inlet { .. } | DomainBc::PressureInlet { .. });
            if is_inlet || matches!(face, DomainBc::FarField { .. }) {
                ends.entries.push(side);
            }
            if face.is_open() && !is_inlet {
                ends.exits.push(side);
            }
        }
        if !ends.entries.is_empty() && !ends.exits.is_empty() {
            return Some(ends);
        }
        let force = flow.acceleration.eval(domain.min.midpoint(domain.max()), 0.0);
        let drive = flow.control.map_or(force, |control| control.velocity).abs();
        let axis = drive.max_position();
        if drive[axis] > 0.0 && flow.is_periodic(axis) {
            return Some(Self { entries: vec![Side::new(axis, false)], exits: vec![Side::new(axis, true)] });
        }
        None
    }
}

/// The least drop of p / rho on any path between the `ends`, by Dijkstra's method. Each of `zones` is a shape with its
/// [`gradients`]. The drop is zero if the fluid can go round them.
pub fn least_drop(ends: &Throughflow, zones: &[(&Solid, DVec3)], bodies: &[Solid], domain: &Domain) -> f64 {
    let grid = coarse_grid(domain);
    let whole = Region::whole(grid.cells);
    // The drop across each cell along each axis, or `None` if it is solid.
    let drop_across = |n: u64| {
        let cell = whole.nth_cell(n);
        if bodies.iter().any(|body| body.contains(grid.center(cell))) {
            return None;
        }
        let mut drop = DVec3::ZERO;
        for &(zone, gradients) in zones {
            let fraction = ZoneOnGrid { zone, bodies, domain: &grid, open_sides: [false; 6] }.overlap(cell).fraction;
            if fraction > 1e-4 {
                drop += fraction * grid.cell * gradients;
            }
        }
        Some(drop)
    };
    let drops: Vec<Option<DVec3>> = (0..whole.count()).into_par_iter().map(drop_across).collect();
    let number = |cell: UVec3| linear_index(cell, grid.cells) as usize;
    let is_on = |cell: UVec3, side: Side| cell[side.axis()] == side.layer(grid.cells);

    // A float that is not negative orders like its bits.
    let mut queue = BinaryHeap::new();
    for &side in &ends.entries {
        for cell in whole.layer(side.axis(), side.layer(grid.cells)).cells() {
            if let Some(drop) = drops[number(cell)] {
                queue.push(Reverse((drop[side.axis()].to_bits(), cell.to_array())));
            }
        }
    }
    let mut is_reached = vec![false; drops.len()];
    while let Some(Reverse((bits, cell))) = queue.pop() {
        let cell = UVec3::from(cell);
        if std::mem::replace(&mut is_reached[number(cell)], true) {
            continue;
        }
        if ends.exits.iter().any(|&side| is_on(cell, side)) {
            return f64::from_bits(bits);
        }
        for side in grid.sides().filter(|&side| !is_on(cell, side)) {
            let next = cell.saturating_add_signed(side.normal());
            if let Some(drop) = drops[number(next)] {
                queue.push(Reverse(((f64::from_bits(bits) + drop[side.axis()]).to_bits(), next.to_array())));
            }
        }
    }
    0.0
}
