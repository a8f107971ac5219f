//! What the templates of a block are told: its method, and its boundary conditions.

use glam::DVec2;
use serde::Serialize;

use super::block_passes::{D2Q4_ARRAYS, D2Q4Arrays, DIFFERENCE_ARRAYS, DifferenceArrays};
use super::boundary::{BlockSide, BoundarySource, NodeRole};
use super::differences::{self, PsiPath};
use super::grid::{RING_OUTER_SIDE, RING_WALL_SIDE, SIDES};
use super::kernels::HybridDiscretization;
use crate::case::{BlockKind, DomainBc, Equation, Expr, LatticeName, Offsets, VectorExpr};
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::Expressions;

/// How a block is solved. A template sees the name of the method's folder.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Lattice Boltzmann for a flow.
    D2Q9,
    /// Lattice Boltzmann for Burgers' equation.
    D2Q4,
    /// Alternating-direction implicit finite differences.
    Differences,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum BoundaryKind {
    /// The velocity, or u, is prescribed.
    Dirichlet,
    /// Values are interpolated from another block.
    Overlap,
    /// An overlap that also fixes a lattice's pressure level.
    OverlapAtReferencePressure,
    Slip,
    FarField,
    /// The pressure is prescribed.
    Open,
}

#[derive(Serialize)]
pub struct BlockContext {
    method: Method,
    is_flow: bool,
    is_ring: bool,
    upwind: bool,
    /// Whether a population crosses more than one cell in a step.
    reaches: bool,
    wraps: [bool; 2],
    /// In order of precedence at a corner.
    sides: Vec<SideContext>,
    sources: Vec<SourceContext>,
    /// The first number that is no side's.
    no_side: usize,
    ring_wall_side: usize,
    ring_outer_side: usize,
    d2q4_arrays: D2Q4Arrays,
    difference_arrays: DifferenceArrays,
    entries_per_cell: i32,
    idle_role: u32,
    inner_role: u32,
    expressions: Expressions,
    /// Whether the blocks first run apart, until each is steady.
    settles: bool,
    /// This and the next two are for `d2q9.wgsl`.
    lattice: Lattice,
    forced: bool,
    compressible: bool,
    /// The axis of the Poisson solver's tridiagonal systems.
    line_axis: usize,
    psi_path: PsiPath,
}

#[derive(Serialize)]
struct SideContext {
    n: usize,
    axis: usize,
    high: bool,
    kind: BoundaryKind,
}

#[derive(Serialize)]
struct SourceContext {
    n: usize,
    kind: BoundaryKind,
    /// The axis normal to a face of the domain.
    axis: Option<usize>,
    /// Whether it depends on the time. Only then are there functions for its values.
    varies: bool,
    /// The point that a body's surface spins about.
    pivot: [f64; 2],
}

/// What the case prescribes on a part of the boundary. The rest is zero.
struct Prescribed {
    /// For Burgers' equation, its x is u.
    velocity: VectorExpr,
    spin: VectorExpr,
    pressure: Expr,
}

impl Prescribed {
    fn varies_in_time(&self) -> bool {
        self.velocity.varies_in_time() || self.spin.varies_in_time() || self.pressure.varies_in_time()
    }
}

impl HybridDiscretization {
    pub fn method(&self, block: usize) -> Method {
        match &self.hybrid.equation {
            _ if !self.blocks.all[block].is_lattice() => Method::Differences,
            Equation::Flow(_) => Method::D2Q9,
            Equation::Burgers(_) => Method::D2Q4,
        }
    }

    /// The distinct sources of a block's boundary values.
    fn sources(&self, block: usize) -> Vec<BoundarySource> {
        let mut sources: Vec<BoundarySource> =
            self.blocks.all[block].entries.iter().map(|entry| entry.source).collect();
        sources.sort_by_key(|source| source.number());
        sources.dedup();
        sources
    }

    fn prescribed(&self, source: BoundarySource) -> Prescribed {
        let mut prescribed =
            Prescribed { velocity: VectorExpr::zero(), spin: VectorExpr::zero(), pressure: Expr::constant(0.0) };
        match (source, &self.hybrid.equation) {
            (BoundarySource::Face(side), Equation::Burgers(burgers)) => {
                if let Some(value) = &burgers.faces[side as usize] {
                    prescribed.velocity = VectorExpr::along_x(value.clone());
                }
            }
            (BoundarySource::Face(side), Equation::Flow(liquid)) => {
                if let Some(velocity) = liquid.face(side).velocity() {
                    prescribed.velocity = velocity.clone();
                }
                if let Some(pressure) = liquid.face(side).pressure() {
                    prescribed.pressure = pressure.clone();
                }
            }
            (BoundarySource::Body(body), Equation::Flow(liquid)) => {
                if let Some([velocity, spin]) = liquid.bodies[body].surface.as_deref() {
                    prescribed.velocity = velocity.clone();
                    prescribed.spin = spin.clone();
                }
            }
            _ => {}
        }
        prescribed
    }

    /// Whether any of a block's boundary values depends on the time.
    pub fn varies(&self, block: usize) -> bool {
        self.sources(block).into_iter().any(|source| self.prescribed(source).varies_in_time())
    }

    /// The overlap on which a block fixes its pressure, if no face does. Without one, a lattice's mass would drift.
    fn pressure_anchor(&self, sources: &[BoundarySource]) -> Option<BoundarySource> {
        if sources.iter().any(|source| source.face(&self.hybrid.equation).is_some_and(DomainBc::sets_pressure)) {
            return None;
        }
        // XMax is preferred, then YMax, YMin and XMin.
        [1, 3, 2, 0].map(|side| BoundarySource::Neighbor(Some(side))).into_iter().find(|side| sources.contains(side))
    }

    fn kind(&self, source: BoundarySource, pressure_anchor: Option<BoundarySource>) -> BoundaryKind {
        if Some(source) == pressure_anchor {
            return BoundaryKind::OverlapAtReferencePressure;
        }
        match source.face(&self.hybrid.equation) {
            Some(DomainBc::Slip) => BoundaryKind::Slip,
            Some(DomainBc::FarField { .. }) => BoundaryKind::FarField,
            Some(DomainBc::Outlet { .. } | DomainBc::PressureInlet { .. }) => BoundaryKind::Open,
            _ if source.is_neighbor() => BoundaryKind::Overlap,
            None | Some(DomainBc::Periodic | DomainBc::Wall { .. } | DomainBc::Inlet { .. }) => BoundaryKind::Dirichlet,
        }
    }

    pub fn context(&self, block: usize, offsets: &Offsets) -> BlockContext {
        let mesh = &self.blocks.all[block];
        let all_sources = self.sources(block);
        let pressure_anchor = self.pressure_anchor(&all_sources);
        let mut expressions = Expressions::new(offsets);
        let mut sources = Vec::new();
        for source in all_sources {
            let n = source.number();
            let prescribed = self.prescribed(source);
            let varies = prescribed.varies_in_time();
            if varies {
                expressions.add_vector(format!("velocity_{n}"), &prescribed.velocity);
                expressions.add_scalar(format!("spin_{n}"), &prescribed.spin.0[2]);
                expressions.add_scalar(format!("pressure_{n}"), &offsets.gauge(&prescribed.pressure));
            }
            let axis = if let BoundarySource::Face(side) = source { Some(side.axis()) } else { None };
            let pivot = match source {
                BoundarySource::Body(body) => self.pivots[body] - offsets.origin.truncate(),
                _ => DVec2::ZERO,
            };
            sources.push(SourceContext {
                n,
                kind: self.kind(source, pressure_anchor),
                axis,
                varies,
                pivot: pivot.into(),
            });
        }
        let sides = mesh.sides.iter().map(|&BlockSide { number, source }| SideContext {
            n: number,
            axis: number / 2,
            high: number % 2 == 1,
            kind: self.kind(source, pressure_anchor),
        });
        BlockContext {
            method: self.method(block),
            is_flow: self.hybrid.equation.liquid().is_some(),
            is_ring: mesh.grid.is_ring(),
            upwind: matches!(mesh.block.kind, BlockKind::Differences { upwind: true }),
            reaches: matches!(mesh.block.kind, BlockKind::Lattice { reach, .. } if reach > 1.0),
            wraps: mesh.grid.wraps.into(),
            sides: sides.collect(),
            sources,
            no_side: SIDES,
            ring_wall_side: RING_WALL_SIDE,
            ring_outer_side: RING_OUTER_SIDE,
            d2q4_arrays: D2Q4_ARRAYS,
            difference_arrays: DIFFERENCE_ARRAYS,
            entries_per_cell: mesh.entries_per_cell,
            idle_role: NodeRole::Idle.code(),
            inner_role: NodeRole::Inner.code(),
            expressions,
            settles: self.hybrid.settle_first.is_some(),
            lattice: Lattice::new(LatticeName::D2Q9),
            forced: false,
            compressible: false,
            line_axis: differences::line_axis(&self.hybrid, mesh),
            psi_path: PsiPath::new(&self.hybrid, mesh),
        }
    }
}
