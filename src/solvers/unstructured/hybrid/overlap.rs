//! Which block answers for each place: to the other blocks, and to the outputs.

use glam::{DVec2, IVec2};

use super::boundary::{BlockMesh, BoundarySource, NodeRole};
use crate::error::Result;
use crate::geometry::plane::shown;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec4f, vec4u};
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Visit};

shader_struct! {
    /// See `shaders/solvers/unstructured/hybrid/interpolate_overlap.wgsl`.
    HybridDonorStencil {
        nodes: vec4u,
        weights: vec4f,
        entry: u32,
        spare_0: u32,
        spare_1: u32,
        spare_2: u32,
    }
}

pub struct Blocks {
    pub all: Vec<BlockMesh>,
    /// The first record of each.
    pub firsts: Vec<usize>,
    /// Their numbers: rings first, and then the finer before the coarser.
    ranking: Vec<usize>,
    dimensions: usize,
}

impl Blocks {
    pub fn new(all: Vec<BlockMesh>, dimensions: usize) -> Self {
        let firsts = (0..all.len()).map(|n| all[..n].iter().map(|own| own.grid.count()).sum()).collect();
        let mut ranking = Vec::from_iter(0..all.len());
        let coarseness = |&n: &usize| all[n].grid.pole.map_or(all[n].grid.step.x, |_| 0.0);
        ranking.sort_by(|a, b| coarseness(a).total_cmp(&coarseness(b)));
        Self { all, firsts, ranking, dimensions }
    }

    /// The first block that has `point` among nodes that all `serve`, and those nodes with their weights.
    fn find(&self, point: DVec2, serves: impl Fn(usize, NodeRole) -> bool) -> Option<(usize, Vec<(usize, f64)>)> {
        let of_block = |&number: &usize| {
            let own = &self.all[number];
            let nodes = self.all[number].grid.around(point)?;
            nodes.iter().all(|node| serves(number, own.roles[node.0])).then_some((number, nodes))
        };
        self.ranking.iter().find_map(of_block)
    }

    pub fn owner(&self, point: DVec2) -> Option<usize> {
        self.find(point, |_, role| role != NodeRole::Idle).map(|found| found.0)
    }

    /// What each other block gives to the rim of `receiver`.
    pub fn donor_stencils(&self, receiver: usize) -> Result<Vec<Vec<HybridDonorStencil>>> {
        let own = &self.all[receiver];
        let mut donor_stencils = vec![Vec::new(); self.all.len()];
        for (entry, position) in (0..)
            .zip(&own.entries)
            .filter(|own| matches!(own.1.source, BoundarySource::Neighbor(_)))
            .map(|own| (own.0, own.1.position))
        {
            let serves = |number: usize, role: NodeRole| {
                number != receiver && !matches!(role, NodeRole::Idle | NodeRole::Given(BoundarySource::Neighbor(_)))
            };
            let Some((donor, nodes)) = self.find(position, serves) else {
                let remedy =
                    "end it on a face of the domain, or let it overlap another block by a few of the coarser cells";
                return Err(own
                    .block
                    .place
                    .error(format!("has its edge at {} in no other block", shown(position)), remedy));
            };
            let term = |n: usize| nodes.get(n).copied().unwrap_or((nodes[0].0, 0.0));
            let terms: [(usize, f64); 4] = std::array::from_fn(term);
            donor_stencils[donor].push(HybridDonorStencil {
                nodes: terms.map(|own| own.0 as u32),
                weights: terms.map(|own| own.1 as f32),
                entry,
                ..Default::default()
            });
        }
        Ok(donor_stencils)
    }
}

impl Mesh for Blocks {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        for (n, &point) in points.iter().enumerate() {
            let Some((block, nodes)) = self.find(point, |_, role| role != NodeRole::Idle) else { continue };
            visit(
                n,
                &nodes
                    .into_iter()
                    .map(|(node, weight)| ((self.firsts[block] + node) as u32, weight))
                    .collect::<Vec<_>>(),
            );
        }
    }

    /// A cell is left out if other blocks answer for all of it.
    fn drawing(&self) -> Drawing {
        let kind = if self.dimensions == 1 { CellKind::Line } else { CellKind::Quadrilateral };
        let mut drawing = Drawing { points: Vec::new(), nodes: Vec::new(), kind, cells: Vec::new() };
        for (number, BlockMesh { grid, roles, .. }) in self.all.iter().enumerate() {
            let counts = (grid.counts + IVec2::from(grid.wraps))
                .min(IVec2::new(i32::MAX, if self.dimensions == 1 { 1 } else { i32::MAX }));
            let first = drawing.points.len();
            let mut states = Vec::new();
            for node in (0..counts.y).flat_map(|y| (0..counts.x).map(move |x| IVec2::new(x, y))) {
                let index = grid.index(node).unwrap_or(0);
                let position = grid.position(node.as_dvec2());
                drawing.points.push(position);
                drawing.nodes.push((self.firsts[number] + index) as u32);
                states.push((roles[index] != NodeRole::Idle, self.owner(position) == Some(number)));
            }
            let width = counts.x as usize;
            for start in (0..states.len() - width * (self.dimensions - 1)).filter(|start| start % width < width - 1) {
                let corners = &[start, start + 1, start + 1 + width, start + width][..kind.points()];
                if corners.iter().all(|&n| states[n].0) && corners.iter().any(|&n| states[n].1) {
                    drawing.cells.extend(corners.iter().map(|corner| (first + corner) as u32));
                }
            }
        }
        drawing
    }
}
