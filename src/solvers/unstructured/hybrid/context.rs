//! What the templates of a block are told: its method, and what gives the values on its rim.

use serde_json::{Map, Value, json};

use super::boundary::BoundarySource;
use super::differences;
use super::kernels::HybridDiscretization;
use crate::case::{BlockKind, Equation, Face, LatticeName, Offsets, VectorExpr};
use crate::grid::lattice::Lattice;

/// The number of a source in the kernels: the faces, the sides that other blocks feed, a hole, and then the bodies.
pub fn number_of(source: BoundarySource) -> usize {
    match source {
        BoundarySource::Face(side) => side as usize,
        BoundarySource::Neighbor(side) => 4 + side.unwrap_or(4),
        BoundarySource::Body(body) => 9 + body,
    }
}

impl HybridDiscretization {
    fn sources(&self, block: usize) -> Vec<BoundarySource> {
        let mut sources: Vec<BoundarySource> =
            self.blocks.all[block].entries.iter().map(|entry| entry.source).collect();
        sources.sort_by_key(|&source| number_of(source));
        sources.dedup();
        sources
    }

    /// What a source gives: a velocity, or u as its x; a spin as the z of another; and a pressure as the x of a third.
    fn expressions(&self, source: BoundarySource) -> [VectorExpr; 3] {
        let mut all = [0; 3].map(|_| VectorExpr::zero());
        match (source, &self.hybrid.equation) {
            (BoundarySource::Face(side), Equation::Burgers(own)) => {
                all[0] = own.faces[side as usize].clone().map_or(VectorExpr::zero(), VectorExpr::along_x)
            }
            (BoundarySource::Face(side), Equation::Flow(liquid)) => {
                liquid.face(side).velocity().into_iter().for_each(|velocity| all[0] = velocity.clone());
                liquid
                    .face(side)
                    .pressure()
                    .into_iter()
                    .for_each(|pressure| all[2] = VectorExpr::along_x(pressure.clone()));
            }
            (BoundarySource::Body(body), Equation::Flow(liquid)) => {
                liquid.bodies[body].surface.iter().for_each(|rates| all[..2].clone_from_slice(&**rates))
            }
            _ => {}
        }
        all
    }

    /// Whether something on the rim of a block depends on the time.
    pub fn varies(&self, block: usize) -> bool {
        self.sources(block).into_iter().flat_map(|source| self.expressions(source)).any(|own| own.varies_in_time())
    }

    pub fn context(&self, block: usize, offsets: &Offsets) -> Value {
        let mesh = &self.blocks.all[block];
        let liquid = self.hybrid.equation.liquid();
        let all = self.sources(block);
        let face = |source: BoundarySource| {
            if let (BoundarySource::Face(side), Some(liquid)) = (source, liquid) {
                Some(liquid.face(side))
            } else {
                None
            }
        };
        // A lattice needs its pressure held somewhere, or its mass drifts.
        let is_held = all.iter().any(|&source| face(source).is_some_and(Face::sets_pressure));
        let held = [1, 3, 2, 0]
            .map(|side| BoundarySource::Neighbor(Some(side)))
            .into_iter()
            .find(|source| !is_held && all.contains(source));
        let kind = |source: BoundarySource| match (source, face(source)) {
            _ if Some(source) == held => "held",
            (BoundarySource::Neighbor(_), _) => "fed",
            (_, Some(Face::Slip)) => "slip",
            (_, Some(Face::FarField { .. })) => "far",
            (_, Some(Face::Outlet { .. } | Face::PressureInlet { .. })) => "open",
            _ => "given",
        };
        let mut expressions = Map::new();
        let mut sources = Vec::new();
        for &source in &all {
            let n = number_of(source);
            let mut own = self.expressions(source);
            own[2].0[0] = offsets.gauge(&own[2].0[0]);
            let varies = own.iter().any(VectorExpr::varies_in_time);
            let named = ["velocity", "spin", "pressure"].iter().zip(&own).filter(|_| varies);
            expressions.extend(named.map(|(name, expr)| (format!("{name}_{n}"), json!(expr.wgsl(offsets)))));
            let pivot = if let BoundarySource::Body(body) = source {
                (self.pivots[body] - offsets.origin.truncate()).to_array()
            } else {
                [0.0; 2]
            };
            sources.push(json!({ "n": n, "kind": kind(source), "varies": varies, "pivot": pivot }));
        }
        let side = |&(n, source): &(usize, BoundarySource)| json!({ "n": n, "axis": n / 2, "high": n % 2 == 1, "kind": kind(source) });
        let method = match (mesh.is_lattice(), liquid.is_some()) {
            (true, true) => "d2q9",
            (true, false) => "d2q4",
            (false, _) => "differences",
        };
        json!({
            "method": method, "is_flow": liquid.is_some(), "is_ring": mesh.grid.pole.is_some(),
            "upwind": matches!(mesh.block.kind, BlockKind::Differences { upwind: true }),
            "reaches": matches!(mesh.block.kind, BlockKind::Lattice { reach, .. } if reach > 1.0),
            "wraps": <[bool; 2]>::from(mesh.grid.wraps), "sides": mesh.sides.iter().map(side).collect::<Vec<_>>(),
            "sources": sources, "expressions": expressions, "settles": self.hybrid.settle_first.is_some(),
            "lattice": Lattice::new(LatticeName::D2Q9), "forced": false, "compressible": false,
            "line_axis": differences::line_axis(&self.hybrid, mesh), "walk": differences::walk(&self.hybrid, mesh),
        })
    }
}
