//! Bounding volume hierarchies over bodies and the tubes of streamlines. See `shaders/output/picture/bvh.wgsl`.
//!
//! Each tree is its items and then its nodes, depth first. A node is two words: its low corner with the node to skip
//! to on a miss, and its high corner with the first word and the count of its items, if it is a leaf.

use glam::{DAffine3, DMat4, DVec3, Vec3};
use rayon::prelude::*;
use serde::Serialize;

use super::Renderer;
use super::streamlines::Streamline;
use crate::error::Result;
use crate::geometry::{Bounds, BoxTree, Branch, DrawnBody, Solid};
use crate::gpu::{Buffer, Gpu};

type Word = [u32; 4];

const NODE_WORDS: usize = 2;
/// The corners, each with its packed normal.
const TRIANGLE_WORDS: usize = 3;
/// The rows of the transform into the body's own frame, then the nodes of its triangles and whether it is an enclosure.
const BODY_WORDS: usize = 4;
/// The two ends of a piece of a streamline.
const TUBE_WORDS: usize = 2;
/// The low bits of a node's last number, which count its items.
const COUNT_BITS: usize = 3;
/// The most triangles or tubes in a leaf. More take fewer nodes, and more tests for each ray.
const LEAF_ITEMS: usize = 4;
/// Normals are smoothed between faces that meet at less than this angle, given as its cosine: about 40 degrees.
const CREASE: f32 = 0.77;
/// The most faces at a vertex that its normals are averaged over, which bounds the time for a fan of triangles.
const MOST_FACES: usize = 32;
/// The bytes that a triangle takes with its share of the nodes.
const TRIANGLE_BYTES: u64 = 96;

/// The sizes that `bvh.wgsl` shares with this file.
#[derive(Serialize)]
pub struct BvhConstants {
    node_words: usize,
    triangle_words: usize,
    body_words: usize,
    tube_words: usize,
    count_bits: usize,
}

impl BvhConstants {
    pub fn new() -> Self {
        Self {
            node_words: NODE_WORDS,
            triangle_words: TRIANGLE_WORDS,
            body_words: BODY_WORDS,
            tube_words: TUBE_WORDS,
            count_bits: COUNT_BITS,
        }
    }
}

/// A triangle, a body or a tube.
struct Item<const N: usize> {
    bounds: Bounds,
    words: [Word; N],
}

#[derive(Clone, Copy)]
struct Tree {
    /// The word of the first node, and the end of the last.
    nodes: [u32; 2],
    bounds: Bounds,
}

/// The trees of one frame, on the device.
pub struct FrameBvh {
    pub buffer: Buffer,
    pub body_nodes: [u32; 2],
    pub tube_nodes: [u32; 2],
}

fn word(point: Vec3, last: u32) -> Word {
    [point.x.to_bits(), point.y.to_bits(), point.z.to_bits(), last]
}

fn bounds_of(points: impl IntoIterator<Item = Vec3>) -> Bounds {
    let mut min = Vec3::MAX;
    let mut max = Vec3::MIN;
    for point in points {
        min = min.min(point);
        max = max.max(point);
    }
    Bounds { min: min.as_dvec3(), max: max.as_dvec3() }
}

/// Adds the nodes of `branch` depth first. The words of the tree's items begin at `start`.
fn add_nodes<const N: usize>(words: &mut Vec<Word>, tree: &BoxTree<Item<N>>, branch: Branch, start: usize) {
    let node = words.len();
    words.extend([Word::default(); NODE_WORDS]);
    let mut items = 0;
    if let Some(halves) = tree.halves(branch) {
        for half in halves {
            add_nodes(words, tree, half, start);
        }
    } else {
        items = ((start + N * branch.first) << COUNT_BITS | branch.count) as u32;
    }
    let Bounds { min, max } = tree.bounds(branch);
    words[node] = word(min.as_vec3(), words.len() as u32);
    words[node + 1] = word(max.as_vec3(), items);
}

/// Adds `items` and their nodes.
fn add_tree<const N: usize>(words: &mut Vec<Word>, items: Vec<Item<N>>, leaf_items: usize) -> Tree {
    let start = words.len();
    if items.is_empty() {
        return Tree { nodes: [start as u32; 2], bounds: Bounds { min: DVec3::ZERO, max: DVec3::ZERO } };
    }
    let tree = BoxTree::new(items, leaf_items, |item| item.bounds);
    words.extend(tree.items(tree.root()).iter().flat_map(|item| item.words));
    let root = words.len() as u32;
    add_nodes(words, &tree, tree.root(), start);
    Tree { nodes: [root, words.len() as u32], bounds: *tree.bounds(tree.root()) }
}

/// A unit vector as `unpack4x8snorm` reads it.
fn pack_normal(normal: Vec3) -> u32 {
    u32::from_le_bytes((127.0 * normal).round().extend(0.0).to_array().map(|component| component as i8 as u8))
}

/// The packed normal at each corner of each triangle: the area-weighted mean over the faces at that vertex that meet
/// this one smoothly. It is on the side that the triangle is wound to face. `areas` are the faces' area vectors.
fn corner_normals(triangles: &[[Vec3; 3]], areas: &[Vec3]) -> Vec<u32> {
    // The bits of each corner's position, and its number.
    let mut corners: Vec<([u32; 3], usize)> =
        triangles.as_flattened().iter().map(|corner| corner.to_array().map(f32::to_bits)).zip(0..).collect();
    corners.par_sort_unstable();
    let mut normals = vec![0; corners.len()];
    for vertex in corners.chunk_by(|(a, _), (b, _)| a == b) {
        for &(_, corner) in vertex {
            let face_normal = areas[corner / 3].normalize_or_zero();
            let faces = vertex.iter().take(MOST_FACES).map(|&(_, other)| areas[other / 3]);
            let smooth_faces = faces.filter(|area| area.dot(face_normal).abs() > CREASE * area.length());
            let sum: Vec3 = smooth_faces.map(|area| area * area.dot(face_normal).signum()).sum();
            normals[corner] = pack_normal(sum.normalize_or(face_normal));
        }
    }
    normals
}

/// Leaves out the triangles that have no area.
fn triangle_items(triangles: &[[Vec3; 3]]) -> Vec<Item<TRIANGLE_WORDS>> {
    let areas: Vec<Vec3> = triangles.iter().map(|[a, b, c]| (b - a).cross(c - a)).collect();
    let normals = corner_normals(triangles, &areas);
    let mut items = Vec::new();
    for (n, corners) in triangles.iter().enumerate() {
        if areas[n] != Vec3::ZERO {
            let words = std::array::from_fn(|k| word(corners[k], normals[3 * n + k]));
            items.push(Item { bounds: bounds_of(*corners), words });
        }
    }
    items
}

fn tube_items(lines: &[Streamline], radius: f32) -> Vec<Item<TUBE_WORDS>> {
    let mut items = Vec::new();
    for line in lines {
        for ends in line.downstream.windows(2).chain(line.upstream.windows(2)) {
            let min = (ends[0].min(ends[1]) - radius).as_dvec3();
            let max = (ends[0].max(ends[1]) + radius).as_dvec3();
            items.push(Item { bounds: Bounds { min, max }, words: [word(ends[0], 0), word(ends[1], 0)] });
        }
    }
    items
}

/// The triangles of each shape that has been drawn, where the case puts it. They last from frame to frame.
#[derive(Default)]
pub struct GeometryBvh {
    words: Vec<Word>,
    /// The tree of each shape, which is known by its address.
    shapes: Vec<(*const Solid, Tree)>,
}

impl GeometryBvh {
    fn shape_tree(&mut self, renderer: &Renderer, gpu: &Gpu, body: &DrawnBody) -> Tree {
        if let Some(&(_, tree)) = self.shapes.iter().find(|&&(solid, _)| std::ptr::eq(solid, body.solid)) {
            return tree;
        }
        // A shape takes at most three quarters of what is left of a binding.
        let free_bytes = gpu.limits().binding_bytes.min(1 << 30).saturating_sub(size_of_val(&self.words[..]) as u64);
        let most_triangles = free_bytes * 3 / 4 / TRIANGLE_BYTES;
        let triangles = body.triangles(renderer.domain.finest_cell(), most_triangles as usize);
        let triangles: Vec<[Vec3; 3]> =
            triangles.into_iter().map(|corners| corners.map(|corner| renderer.to_grid(corner).into())).collect();
        let tree = add_tree(&mut self.words, triangle_items(&triangles), LEAF_ITEMS);
        self.shapes.push((body.solid, tree));
        tree
    }

    fn body_item(&mut self, renderer: &Renderer, gpu: &Gpu, body: &DrawnBody) -> Item<BODY_WORDS> {
        let Tree { nodes: [root, end], bounds } = self.shape_tree(renderer, gpu, body);
        let domain = &renderer.domain;
        let from_grid =
            DAffine3::from_scale_rotation_translation(DVec3::splat(domain.cell), Default::default(), domain.min);
        let placement = from_grid.inverse() * body.placement * from_grid;
        let to_body = DMat4::from(placement.inverse()).transpose().as_mat4();
        let row = |n: usize| to_body.col(n).to_array().map(f32::to_bits);
        Item {
            bounds: bounds_of(bounds.corners().map(|corner| placement.transform_point3(corner).as_vec3())),
            words: [row(0), row(1), row(2), [root, end, body.is_enclosure.into(), 0]],
        }
    }

    /// Uploads the trees for one frame: `bodies` where they now are, and tubes of `radius` round `lines`.
    pub fn upload(
        &mut self,
        renderer: &Renderer,
        gpu: &Gpu,
        bodies: &[DrawnBody],
        lines: &[Streamline],
        radius: f32,
    ) -> Result<FrameBvh> {
        let mut body_items = Vec::new();
        for body in bodies {
            body_items.push(self.body_item(renderer, gpu, body));
        }
        let lasting = self.words.len();
        let body_nodes = add_tree(&mut self.words, body_items, 1).nodes;
        let tube_nodes = add_tree(&mut self.words, tube_items(lines, radius), LEAF_ITEMS).nodes;
        // A buffer may not be empty.
        self.words.push(Word::default());
        let buffer = gpu.buffer_of("bodies and streamlines of a picture", &self.words);
        self.words.truncate(lasting);
        Ok(FrameBvh { buffer: buffer?, body_nodes, tube_nodes })
    }
}
