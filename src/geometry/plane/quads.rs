//! A mesh of curved quadrilaterals, and the search for the one that holds a point.

use std::ops::ControlFlow;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::{Element, SIDES};
use crate::geometry::{Bounds, BoxTree};

/// A point this far outside an element, in local coordinates, counts as on its side, since a quadratic side only
/// approximates the wall's curve. More slack extrapolates further into a body.
pub const SIDE_SLACK: f64 = 2e-3;

/// The boundary that a side of an element belongs to.
#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    Body(usize),
    Name(String),
}

/// A conforming mesh of nine-node quadrilaterals.
#[derive(Clone, Default)]
pub struct QuadMesh {
    pub points: Vec<DVec2>,
    pub elements: Vec<[u32; 9]>,
    /// What messages call each element.
    pub tags: Vec<u64>,
    /// The labels of sides, keyed by their end points in rising order.
    labels: FxHashMap<[u32; 2], Vec<Label>>,
}

/// A bounding volume hierarchy of the elements' indices.
pub struct ElementLocator(BoxTree<usize>);

fn sorted([from, to]: [u32; 2]) -> [u32; 2] {
    [from.min(to), from.max(to)]
}

impl QuadMesh {
    pub fn element(&self, number: usize) -> Element {
        Element(self.elements[number].map(|point| self.points[point as usize]))
    }

    pub(super) fn add_point(&mut self, point: DVec2) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    /// Adds an element, whose nodes may go round either way.
    pub(super) fn add_element(&mut self, points: [u32; 9], tag: u64) {
        let is_mirrored =
            Element(points.map(|point| self.points[point as usize])).jacobian(DVec2::ZERO).determinant() < 0.0;
        self.elements.push(std::array::from_fn(|n| points[if is_mirrored { n / 3 + 3 * (n % 3) } else { n }]));
        self.tags.push(tag);
    }

    pub(super) fn label(&mut self, ends: [u32; 2], label: Label) {
        self.labels.entry(sorted(ends)).or_default().push(label);
    }

    pub fn labels_of(&self, ends: [u32; 2]) -> &[Label] {
        self.labels.get(&sorted(ends)).map_or(&[], Vec::as_slice)
    }

    /// The names of the mesh's boundaries, sorted.
    pub fn names(&self) -> Vec<&str> {
        let names = self.labels.values().flatten().filter_map(|label| match label {
            Label::Name(name) => Some(name.as_str()),
            Label::Body(_) => None,
        });
        names.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// The points of each side that only one element has, with the fluid on its left.
    /// Fails with an element that lies over another.
    pub fn edge(&self) -> Result<Vec<[u32; 3]>, usize> {
        let sides = || {
            self.elements
                .iter()
                .enumerate()
                .flat_map(|(n, points)| SIDES.map(|side| (n, side.map(|node| points[node]))))
        };
        let mut middles = FxHashMap::default();
        for (element, [from, middle, to]) in sides() {
            if middles.insert([from, to], middle).is_some()
                || middles.get(&[to, from]).is_some_and(|&other| other != middle)
            {
                return Err(element);
            }
        }
        Ok(sides().map(|(_, side)| side).filter(|&[from, _, to]| !middles.contains_key(&[to, from])).collect())
    }
}

impl ElementLocator {
    pub fn new(mesh: &QuadMesh) -> Self {
        let round = |element: usize| {
            let nodes = Bounds::of(mesh.element(element).0.map(|node| node.extend(0.0)));
            // A curved side bulges beyond its nodes.
            nodes.grown(0.15 * nodes.size())
        };
        let boxes: Vec<Bounds> = (0..mesh.elements.len()).map(round).collect();
        Self(BoxTree::new((0..boxes.len()).collect(), 1, |&element| boxes[element]))
    }

    fn search(&self, mesh: &QuadMesh, point: DVec2) -> Option<(usize, DVec2)> {
        let sample = Bounds::of([point.extend(0.0)]);
        let holds = |&element: &usize| match mesh.element(element).locate(point, SIDE_SLACK) {
            Some(local) => ControlFlow::Break((element, local)),
            None => ControlFlow::Continue(()),
        };
        self.0.walk(|_, bounds| bounds.encloses(&sample), holds).break_value()
    }

    /// Calls `found` with the number of each point that an element holds, that element, and the local coordinates.
    pub fn find_each(&self, mesh: &QuadMesh, points: &[DVec2], mut found: impl FnMut(usize, usize, DVec2)) {
        let mut last: Option<(usize, DVec2)> = None;
        for (n, &point) in points.iter().enumerate() {
            let guess = last.and_then(|(element, _)| Some((element, mesh.element(element).locate(point, 0.0)?)));
            last = guess.or_else(|| self.search(mesh, point));
            if let Some((element, local)) = last {
                found(n, element, local);
            }
        }
    }
}
