//! The overset grid: which block is the donor for each point, for other blocks and for the outputs.

use glam::{DVec2, IVec2};

use super::boundary::{BlockMesh, BoundarySource, NodeRole};
use crate::error::Result;
use crate::geometry::plane::shown;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec4f, vec4u};
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Stencil, Visit};

shader_struct! {
    /// The bilinear interpolation from four nodes of a donor block to one boundary entry of another.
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
    /// The first record of each block.
    pub firsts: Vec<usize>,
    /// The blocks in order of preference: rings first, and then from fine to coarse.
    ranking: Vec<usize>,
    dimensions: usize,
}

/// A block that can interpolate at a point.
struct Donor {
    block: usize,
    /// Its nodes round the point, with their weights.
    stencil: Vec<(usize, f64)>,
}

impl Blocks {
    pub fn new(all: Vec<BlockMesh>, dimensions: usize) -> Self {
        let firsts = (0..all.len()).map(|n| all[..n].iter().map(|mesh| mesh.grid.count()).sum()).collect();
        let mut ranking = Vec::from_iter(0..all.len());
        let coarseness = |&n: &usize| if all[n].grid.is_ring() { 0.0 } else { all[n].grid.step.x };
        ranking.sort_by(|a, b| coarseness(a).total_cmp(&coarseness(b)));
        Self { all, firsts, ranking, dimensions }
    }

    /// The preferred block whose nodes round `point` are all usable. `is_usable` gets the block and a node's role.
    fn find_donor(&self, point: DVec2, is_usable: impl Fn(usize, NodeRole) -> bool) -> Option<Donor> {
        for &block in &self.ranking {
            let mesh = &self.all[block];
            if let Some(stencil) = mesh.grid.bilinear_stencil(point)
                && stencil.iter().all(|&(node, _)| is_usable(block, mesh.roles[node]))
            {
                return Some(Donor { block, stencil });
            }
        }
        None
    }

    fn output_donor(&self, point: DVec2) -> Option<Donor> {
        self.find_donor(point, |_, role| role != NodeRole::Idle)
    }

    /// The block whose solution counts at `point`.
    pub fn owner(&self, point: DVec2) -> Option<usize> {
        self.output_donor(point).map(|donor| donor.block)
    }

    /// For each block, the stencils with which it feeds the boundary of `receiver`.
    pub fn donor_stencils(&self, receiver: usize) -> Result<Vec<Vec<HybridDonorStencil>>> {
        let mesh = &self.all[receiver];
        // A node that is interpolated itself cannot be a donor.
        let is_usable = |block: usize, role: NodeRole| {
            block != receiver && !matches!(role, NodeRole::Idle | NodeRole::Boundary(BoundarySource::Neighbor(_)))
        };
        let mut stencils = vec![Vec::new(); self.all.len()];
        for (number, entry) in (0..).zip(&mesh.entries) {
            if !entry.source.is_neighbor() {
                continue;
            }
            let Some(donor) = self.find_donor(entry.position, is_usable) else {
                let fault = format!("has its edge at {} in no other block", shown(entry.position));
                let remedy =
                    "end it on a face of the domain, or let it overlap another block by a few of the coarser cells";
                return Err(mesh.block.place.error(fault, remedy));
            };
            let (first_node, _) = donor.stencil[0];
            let mut padded = HybridDonorStencil { nodes: [first_node as u32; 4], entry: number, ..Default::default() };
            for (k, &(node, weight)) in donor.stencil.iter().enumerate() {
                padded.nodes[k] = node as u32;
                padded.weights[k] = weight as f32;
            }
            stencils[donor.block].push(padded);
        }
        Ok(stencils)
    }

    /// Adds the cells of a block that have no idle corner, unless other blocks own all of their corners.
    fn draw_block(&self, block: usize, drawing: &mut Drawing) {
        let BlockMesh { grid, roles, .. } = &self.all[block];
        // A periodic axis has its first node again at its end.
        let mut counts = grid.counts + IVec2::from(grid.wraps);
        if self.dimensions == 1 {
            counts.y = 1;
        }
        let first = drawing.points.len();
        let mut is_active = Vec::new();
        let mut is_owned = Vec::new();
        for node in (0..counts.y).flat_map(|y| (0..counts.x).map(move |x| IVec2::new(x, y))) {
            let index = grid.index(node).unwrap_or(0);
            let position = grid.position(node.as_dvec2());
            drawing.points.push(position);
            drawing.nodes.push((self.firsts[block] + index) as u32);
            is_active.push(roles[index] != NodeRole::Idle);
            is_owned.push(self.owner(position) == Some(block));
        }
        let width = counts.x as usize;
        for start in (0..is_active.len() - width * (self.dimensions - 1)).filter(|start| start % width < width - 1) {
            let corners = &[start, start + 1, start + 1 + width, start + width][..drawing.kind.points()];
            if corners.iter().all(|&n| is_active[n]) && corners.iter().any(|&n| is_owned[n]) {
                drawing.cells.extend(corners.iter().map(|corner| (first + corner) as u32));
            }
        }
    }
}

impl Mesh for Blocks {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        for (n, &point) in points.iter().enumerate() {
            let Some(donor) = self.output_donor(point) else { continue };
            let first = self.firsts[donor.block];
            let stencil: Stencil =
                donor.stencil.iter().map(|&(node, weight)| ((first + node) as u32, weight)).collect();
            visit(n, &stencil);
        }
    }

    fn drawing(&self) -> Drawing {
        let mut drawing = Drawing::empty(CellKind::of_grid(self.dimensions));
        for block in 0..self.all.len() {
            self.draw_block(block, &mut drawing);
        }
        drawing
    }
}
