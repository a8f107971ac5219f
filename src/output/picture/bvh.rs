//! Bodies and tubes as trees of boxes for rays to walk. See `shaders/output/picture/bvh.wgsl`.

use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

use super::Renderer;
use super::streamlines::Streamline;
use crate::error::Result;
use crate::geometry::{Bounds, BoxTree, Branch, DrawnBody, Solid};
use crate::gpu::{Buffer, Gpu};

type Word = [u32; 4];

/// A corner is rounded over between faces that meet at less than this angle, given as its cosine.
const CREASE: f32 = 0.77;
/// The bytes that a triangle takes with its share of the tree.
const TRIANGLE_BYTES: u64 = 96;

fn word(point: Vec3, last: u32) -> Word {
    [point.x.to_bits(), point.y.to_bits(), point.z.to_bits(), last]
}

/// Something in a tree: its box, and its words.
type Item<const N: usize> = ([Vec3; 2], [Word; N]);

fn round(points: impl IntoIterator<Item = Vec3>) -> [Vec3; 2] {
    points.into_iter().fold([Vec3::MAX, Vec3::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

/// Adds the nodes of `branch` depth first. The words of the tree's items begin at `start`.
fn add_nodes<const N: usize>(words: &mut Vec<Word>, tree: &BoxTree<Item<N>>, branch: Branch, start: usize) {
    let node = words.len();
    let halves = tree.halves(branch);
    let Bounds { min, max } = tree.bounds(branch);
    words.extend([Word::default(); 2]);
    halves.into_iter().flatten().for_each(|half| add_nodes(words, tree, half, start));
    let content = if halves.is_some() { 0 } else { ((start + N * branch.first) << 3 | branch.count) as u32 };
    words[node] = word(min.as_vec3(), words.len() as u32);
    words[node + 1] = word(max.as_vec3(), content);
}

/// Adds `items` and their tree. Returns the first node and the end of the last, and the box.
fn add_tree<const N: usize>(words: &mut Vec<Word>, items: Vec<Item<N>>, leaf: usize) -> ([u32; 2], [Vec3; 2]) {
    if items.is_empty() {
        return ([words.len() as u32; 2], [Vec3::ZERO; 2]);
    }
    let tree = BoxTree::new(items, leaf, |([low, high], _)| Bounds { min: low.as_dvec3(), max: high.as_dvec3() });
    let start = words.len();
    let Bounds { min, max } = tree.bounds(tree.root());
    words.extend(tree.items(tree.root()).iter().flat_map(|item| item.1));
    let root = words.len() as u32;
    add_nodes(words, &tree, tree.root(), start);
    ([root, words.len() as u32], [min.as_vec3(), max.as_vec3()])
}

/// Each triangle with a normal at each corner, on the side that it is wound to face.
fn shaded(triangles: &[[Vec3; 3]]) -> Vec<Item<3>> {
    let areas: Vec<Vec3> = triangles.iter().map(|[a, b, c]| (b - a).cross(c - a)).collect();
    let mut corners: Vec<([u32; 3], usize)> =
        triangles.as_flattened().iter().map(|corner| corner.to_array().map(f32::to_bits)).zip(0..).collect();
    corners.par_sort_unstable();
    let mut normals = vec![0; corners.len()];
    for meeting in corners.chunk_by(|a, b| a.0 == b.0) {
        for &(_, corner) in meeting {
            let own = areas[corner / 3].normalize_or_zero();
            let others = meeting
                .iter()
                .take(32)
                .map(|other| areas[other.1 / 3])
                .filter(|area| area.dot(own).abs() > CREASE * area.length());
            let normal = others.map(|area| area * area.dot(own).signum()).sum::<Vec3>().normalize_or(own);
            normals[corner] =
                u32::from_le_bytes((127.0 * normal).round().extend(0.0).to_array().map(|part| part as i8 as u8));
        }
    }
    let item =
        |(n, corners): (usize, &[Vec3; 3])| (round(*corners), [0, 1, 2].map(|k| word(corners[k], normals[3 * n + k])));
    triangles.iter().enumerate().filter(|&(n, _)| areas[n] != Vec3::ZERO).map(item).collect()
}

/// The triangles of each shape that has been drawn, where the case puts it.
#[derive(Default)]
pub struct GeometryBvh {
    words: Vec<Word>,
    /// For each shape, known by its address: its tree and its box.
    shapes: Vec<(*const Solid, [u32; 2], [Vec3; 2])>,
}

impl GeometryBvh {
    fn shape(&mut self, renderer: &Renderer, gpu: &Gpu, body: &DrawnBody) -> ([u32; 2], [Vec3; 2]) {
        if let Some(&(_, tree, bounds)) = self.shapes.iter().find(|shape| std::ptr::eq(shape.0, body.solid)) {
            return (tree, bounds);
        }
        let most = (gpu.limits().binding_bytes.min(1 << 30).saturating_sub(16 * self.words.len() as u64)) * 3
            / 4
            / TRIANGLE_BYTES;
        let triangles = body.triangles(renderer.domain.finest_cell(), most as usize);
        let triangles: Vec<[Vec3; 3]> =
            triangles.into_iter().map(|corners| corners.map(|corner| renderer.to_grid(corner).into())).collect();
        let (tree, bounds) = add_tree(&mut self.words, shaded(&triangles), 4);
        self.shapes.push((body.solid, tree, bounds));
        (tree, bounds)
    }

    /// The buffer for one frame, and the `trees` of its shot.
    pub fn upload(
        &mut self,
        renderer: &Renderer,
        gpu: &Gpu,
        figures: &[DrawnBody],
        (lines, radius): (&[Streamline], f32),
    ) -> Result<(Buffer, [u32; 4])> {
        let domain = &renderer.domain;
        let outward =
            DAffine3::from_scale_rotation_translation(DVec3::splat(domain.cell), Default::default(), domain.min);
        let body = |body: &DrawnBody| {
            let ([root, end], [low, high]) = self.shape(renderer, gpu, body);
            let placement = outward.inverse() * body.placement * outward;
            let corners = Bounds::of([low, high].map(|corner| corner.as_dvec3())).corners();
            let back = glam::DMat4::from(placement.inverse()).transpose().as_mat4();
            let [x, y, z] = [0, 1, 2].map(|row| back.col(row).to_array().map(f32::to_bits));
            (
                round(corners.map(|corner| placement.transform_point3(corner).as_vec3())),
                [x, y, z, [root, end, body.is_enclosure.into(), 0]],
            )
        };
        let bodies: Vec<Item<4>> = figures.iter().map(body).collect();
        let tube = |ends: &[Vec3]| {
            ([ends[0].min(ends[1]) - radius, ends[0].max(ends[1]) + radius], [word(ends[0], 0), word(ends[1], 0)])
        };
        let tubes: Vec<Item<2>> = lines.iter().flatten().flat_map(|half| half.windows(2)).map(tube).collect();
        let lasting = self.words.len();
        let [a, b] = add_tree(&mut self.words, bodies, 1).0;
        let [c, d] = add_tree(&mut self.words, tubes, 4).0;
        self.words.push(Word::default());
        let buffer = gpu.buffer_of("bodies and streamlines of a picture", &self.words);
        self.words.truncate(lasting);
        Ok((buffer?, [a, b, c, d]))
    }
}
