//! The surface of a body as the grid sees it: one facet for each cut link along an axis (surface nets, Gibson 1998).

use glam::{DVec3, IVec3, UVec3};
use rustc_hash::FxHashMap;

use super::{CellLinks, CutLink, Geometry, SamplingBox, SideTopology, Solid, Topology, cell_order};
use crate::case::{Domain, axes_of};

/// Quadrilaterals in 3D and line segments in 2D.
#[derive(Clone, Default)]
pub struct Facets {
    pub points: Vec<DVec3>,
    /// The points of each facet, one facet after another.
    pub corners: Vec<u32>,
    pub corners_per_facet: usize,
}

impl Facets {
    pub fn append(&mut self, more: &Self) {
        self.corners.extend(more.corners.iter().map(|corner| corner + self.points.len() as u32));
        self.points.extend(&more.points);
        self.corners_per_facet = more.corners_per_facet;
    }
}

/// A cut link: its cell, its step, and the part of it that is in the fluid.
pub type Cut = (UVec3, IVec3, f32);

fn cut_of((cell, step, fraction): Cut, domain: &Domain) -> DVec3 {
    domain.center(cell) + step.as_dvec3() * f64::from(fraction) * domain.cell
}

/// The corners of a cell face that is normal to `axis`, in cyclic order from the lowest.
pub(super) fn face_corners(axis: usize, dimensions: usize) -> Vec<IVec3> {
    let first = IVec3::AXES[(axis + 1) % 3];
    let second = IVec3::AXES[(axis + 2) % 3];
    if dimensions == 2 {
        vec![IVec3::ZERO, IVec3::AXES[1 - axis]]
    } else {
        vec![IVec3::ZERO, first, first + second, second]
    }
}

/// Numbers the corners of the grid as they come. They are held in bricks of 4 x 4 x 4, so that the corners of a facet
/// and of the next one lie together in memory.
#[derive(Default)]
struct CornerNumbers {
    brick_numbers: FxHashMap<UVec3, u32>,
    /// 1 plus the number of each corner, or 0.
    bricks: Vec<[u32; 64]>,
    count: u32,
}

impl CornerNumbers {
    fn number_of(&mut self, corner: UVec3) -> u32 {
        let brick = *self.brick_numbers.entry(corner / 4).or_insert_with(|| {
            self.bricks.push([0; 64]);
            self.bricks.len() as u32 - 1
        });
        let entry = &mut self.bricks[brick as usize][(corner % 4).dot(UVec3::new(1, 4, 16)) as usize];
        if *entry == 0 {
            self.count += 1;
            *entry = self.count;
        }
        *entry - 1
    }
}

/// The facets of `links`. A corner of the grid moves to the mean of the cuts round it.
pub fn facets(links: impl Iterator<Item = Cut>, domain: &Domain) -> Facets {
    let flat = domain.dimensions == 2;
    let mut facets = Facets { corners_per_facet: if flat { 2 } else { 4 }, ..Facets::default() };
    let mut numbers = CornerNumbers::default();
    let mut sums = Vec::<(DVec3, f64)>::new();
    let faces =
        [0, 1, 2].map(|axis| if axis < domain.dimensions { face_corners(axis, domain.dimensions) } else { Vec::new() });
    for link @ (cell, step, _) in links {
        let axis = step.abs().max_position();
        let cut = cut_of(link, domain);
        let offsets = &faces[axis];
        for corner in 0..offsets.len() {
            // Wound so that the facet faces the fluid.
            let offset = if step[axis] > 0 { offsets[offsets.len() - 1 - corner] } else { offsets[corner] };
            let number = numbers.number_of(cell + (step.max(IVec3::ZERO) + offset).as_uvec3());
            sums.resize(numbers.count as usize, (DVec3::ZERO, 0.0));
            let (sum, count) = &mut sums[number as usize];
            *sum += cut;
            *count += 1.0;
            facets.corners.push(number);
        }
    }
    facets.points = sums.into_iter().map(|(sum, count)| sum / count).collect();
    facets
}

/// The surface net of a solid on a grid of its own, and the middle and the normal of each facet.
pub fn net(solid: &Solid, frame: &SamplingBox) -> (Facets, Vec<[DVec3; 2]>) {
    let longest = frame.bounds.size().max_element();
    let most_cells = if frame.dimensions == 2 { 8192.0 } else { 512.0 };
    net_with(solid, frame, frame.cell.min(longest / 24.0).max(longest / most_cells))
}

/// As [`net`], on a grid with cells of the size `cell`.
pub(super) fn net_with(solid: &Solid, frame: &SamplingBox, cell: f64) -> (Facets, Vec<[DVec3; 2]>) {
    let SamplingBox { bounds, reach, dimensions, .. } = *frame;
    let axes = axes_of(frame.dimensions);
    // Where the frame cuts the solid off, the grid ends too, and so makes no cap there.
    let margin = |is_whole| DVec3::select(is_whole, 1.25 * cell * axes, DVec3::ZERO);
    let mut min = bounds.min - margin(reach.min.cmplt(bounds.min));
    let max = bounds.max + margin(reach.max.cmpgt(bounds.max));
    let cells = ((max - min) / cell).round().as_uvec3().max(UVec3::ONE);
    min.z -= (1.0 - axes.z) * cell / 2.0;
    let domain = Domain::new(dimensions, min, cell, cells);
    let steps: Vec<IVec3> = IVec3::AXES[..dimensions].iter().flat_map(|&axis| [axis, -axis]).collect();
    let topology = Topology { cells, faces: [SideTopology::Closed; 6] };
    let Geometry { links, .. } = Geometry::new(std::slice::from_ref(solid), &domain, &topology, &steps);
    let mut links: Vec<CutLink> = links.cells().flat_map(CellLinks::iter).collect();
    links.sort_unstable_by_key(|link| (cell_order(&link.cell), link.direction));
    let cut = |link: &CutLink| (link.cell, steps[link.direction as usize], link.fraction);
    let middles_and_normals = links.iter().map(|link| [cut_of(cut(link), &domain), link.normal.as_dvec3()]).collect();
    (facets(links.iter().map(cut), &domain), middles_and_normals)
}
