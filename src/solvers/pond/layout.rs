//! What each cell stores, and how that is spread over the device's bindings.

use serde::Serialize;

use crate::case::{Domain, Place, Pond, Scheme};
use crate::error::Result;
use crate::gpu::Limits;
use crate::math::quadrature::Quadrature;
use crate::words;

/// The numbers in a cache line.
const LINE: u64 = 32;

/// The velocities of one kind of population: the nodes of a quadrature along each axis.
#[derive(Clone, Serialize)]
pub struct Lattice {
    name: &'static str,
    n: usize,
    #[serde(flatten)]
    rule: Quadrature,
    /// What makes each node's Lagrange polynomial 1 there.
    norms: Vec<f64>,
    /// One over the mean square of the polynomial that carries the heat flux, if the nodes can hold any.
    heat_norm: f64,
    rows: usize,
    /// The array of its first population.
    first: usize,
}

impl Lattice {
    fn new(name: &'static str, n: usize, dimensions: usize, first: usize) -> Self {
        let rule = Quadrature::hermite(n);
        let norm =
            |node: &f64| rule.nodes.iter().filter(|other| *other != node).map(|other| 1.0 / (node - other)).product();
        let heat = 2 * (dimensions - 1) + if n > 3 { 6 } else { 0 };
        let heat_norm = if heat > 0 { 1.0 / heat as f64 } else { 0.0 };
        Self {
            name,
            n,
            norms: rule.nodes.iter().map(norm).collect(),
            rule,
            heat_norm,
            rows: n.pow(dimensions as u32 - 1),
            first,
        }
    }

    pub fn count(&self) -> usize {
        self.n * self.rows
    }

    /// Those of the particles, and of their inner energy. That needs only its flux, and so three nodes.
    pub fn all(pond: &Pond, dimensions: usize) -> Vec<Self> {
        if matches!(pond.scheme, Scheme::Euler { .. }) {
            return Vec::new();
        }
        let particles = Self::new("f", pond.scheme.nodes(), dimensions, 0);
        let inner = (pond.internal_dof(dimensions) != 0.0).then(|| Self::new("g", 3, dimensions, particles.count()));
        [particles].into_iter().chain(inner).collect()
    }
}

/// How many numbers a cell has of each kind. It has its state and its populations twice.
pub struct Counts {
    pub state: usize,
    pub populations: usize,
    fluxes: usize,
}

impl Counts {
    pub fn new(pond: &Pond, dimensions: usize) -> Self {
        Self {
            state: dimensions + 2,
            populations: Lattice::all(pond, dimensions).iter().map(Lattice::count).sum(),
            fluxes: if pond.scheme.has_fluxes() { dimensions * (dimensions + 2) } else { 0 },
        }
    }
}

pub fn memory_per_cell(pond: &Pond, domain: &Domain) -> (f64, Option<&'static str>) {
    let Counts { state, populations, fluxes } = Counts::new(pond, domain.dimensions);
    let marks = 1 + usize::from(pond.scheme.has_fluxes()) + usize::from(!pond.bodies.is_empty());
    let hint = (populations > 0 && pond.scheme.has_fluxes())
        .then_some("`scheme: Euler` needs far less, if the gas has no viscosity");
    (4.0 * (2 * (state + populations) + fluxes + marks) as f64, hint)
}

/// Arrays of the same length, with whole ones in each binding. See `shaders/solvers/pond/arrays.wgsl`.
#[derive(Clone, Copy, Serialize)]
pub struct Set {
    pub count: usize,
    pub parts: usize,
    /// The arrays in each binding but the last.
    pub each: usize,
    #[serde(skip)]
    pub stride: u64,
}

#[derive(Clone, Copy, Serialize)]
pub struct Layout {
    pub state: Set,
    pub populations: Set,
    pub fluxes: Set,
}

impl Set {
    fn new(count: usize, length: u64, limits: &Limits) -> Option<Self> {
        // An odd number of cache lines: arrays whose length is a power of two would otherwise share cache sets.
        let stride = (length.div_ceil(LINE) | 1) * LINE;
        let each = Some((limits.binding_bytes.min(1 << 31) / (4 * stride)) as usize).filter(|&each| each > 0)?;
        // One text for every size that fits one binding, so that drivers can keep what they have compiled.
        Some(Self { count, parts: count.div_ceil(each), each: each.min(count), stride })
    }

    /// The bytes of each binding.
    pub fn sizes(self) -> impl Iterator<Item = u64> {
        (0..self.parts).map(move |part| 4 * self.stride * self.each.min(self.count - part * self.each) as u64)
    }
}

impl Layout {
    /// `cell` is the key to blame if the arrays do not fit.
    pub fn new(pond: &Pond, domain: &Domain, limits: &Limits, cell: &Place) -> Result<Self> {
        let counts = Counts::new(pond, domain.dimensions);
        let cells = domain.count();
        let faces = (domain.cells + domain.axes()).as_u64vec3().element_product();
        let layout = || {
            let set = |count: usize, length: u64| Set::new(count, length, limits);
            Some(Self {
                state: set(counts.state, cells)?,
                populations: set(counts.populations, cells)?,
                fluxes: set(counts.fluxes, faces)?,
            })
        };
        let fits = |layout: &Self| layout.bindings(!pond.bodies.is_empty()) <= limits.bindings as usize;
        layout().filter(fits).ok_or_else(|| {
            let bindings = limits.bindings;
            let bytes = words::bytes(limits.binding_bytes as f64);
            cell.error(format!("gives {cells} cells, too many for {bindings} bindings of {bytes}"), "use a larger cell")
        })
    }

    /// The most that any kernel needs: the one that streams, the one with the fluxes, or the update.
    fn bindings(&self, has_bodies: bool) -> usize {
        let state = self.state.parts;
        let populations = self.populations.parts;
        let fluxes = self.fluxes.parts;
        let bodies = usize::from(has_bodies);
        let needs = [
            2 * (state + populations) + bodies,
            state + populations + fluxes + 2 * bodies,
            2 * state + fluxes + 2 * bodies,
        ];
        2 + needs.into_iter().fold(0, usize::max)
    }
}
