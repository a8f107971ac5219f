//! Immersed-boundary markers, spread evenly over a surface. Each has the area of its Voronoi cell.

use glam::{DVec3, IVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::bounds::Segment;
use super::solid::Solid;
use super::surface_samples::{self, SurfaceSample, SurfaceSamples};

#[derive(Clone, Copy, Debug)]
pub struct Marker {
    pub point: DVec3,
    pub normal: DVec3,
    pub area: f64,
    /// The distance by which the marker is retracted under the surface.
    pub depth: f64,
}

/// A spatial hash: the indices of points, by the cube that they lie in.
struct Bins {
    side: f64,
    steps: Vec<IVec3>,
    origin: DVec3,
    members: FxHashMap<IVec3, Vec<usize>>,
}

impl Bins {
    fn new(surface_samples: &SurfaceSamples, side: f64, points: impl Iterator<Item = DVec3>) -> Self {
        let cube = (0..27).map(|n| IVec3::new(n % 3, n / 3 % 3, n / 9) - 1);
        let steps = cube.filter(|step| surface_samples.frame.dimensions == 3 || step.z == 0).collect();
        let mut bins = Self { side, steps, origin: surface_samples.frame.bounds.min, members: FxHashMap::default() };
        for (number, point) in points.enumerate() {
            bins.add(number, point);
        }
        bins
    }

    fn key(&self, point: DVec3) -> IVec3 {
        ((point - self.origin) / self.side).floor().as_ivec3()
    }

    fn add(&mut self, number: usize, point: DVec3) {
        self.members.entry(self.key(point)).or_default().push(number);
    }

    fn near(&self, key: IVec3) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(move |step| self.members.get(&(key + step))).flatten().copied()
    }
}

/// Moves a surface sample up to `depth` into the solid. The two sides of a thinner part meet in its middle, as one
/// sheet.
fn retracted(solid: &Solid, sample: &SurfaceSample, depth: f64) -> Marker {
    let mut crossings = Vec::new();
    let inward = Segment { from: sample.point, step: -2.0 * depth * sample.normal };
    if !sample.is_sheet && depth > 0.0 {
        solid.crossings(&inward, &mut crossings);
    }
    let exits =
        crossings.iter().map(|crossing| crossing.t).filter(|&t| t > 1e-6 && !solid.contains(inward.at(t + 1e-4)));
    let (fraction, area) = match exits.reduce(f64::min) {
        Some(t) => (t, sample.area / 2.0),
        None if sample.is_sheet => (0.0, sample.area),
        None => (1.0, sample.area),
    };
    Marker { point: inward.at(fraction / 2.0), normal: sample.normal, area, depth: fraction * depth }
}

/// A Poisson-disc subset of `pieces`: points at least `gap` apart, with no piece further than that from one of them.
fn thinned(surface_samples: &SurfaceSamples, pieces: &[Marker], gap: f64) -> Vec<DVec3> {
    let mut bins = Bins::new(surface_samples, gap, std::iter::empty());
    let mut kept = Vec::<DVec3>::new();
    for &Marker { point, .. } in pieces {
        let is_near = |other: &DVec3| other.distance_squared(point) < gap * gap;
        if !kept.last().is_some_and(is_near) && !bins.near(bins.key(point)).any(|other| is_near(&kept[other])) {
            bins.add(kept.len(), point);
            kept.push(point);
        }
    }
    kept
}

/// Poisson-disc points about `spacing` apart, to start Lloyd's iteration from.
fn initial_centers(surface_samples: &SurfaceSamples, pieces: &[Marker], spacing: f64) -> Vec<DVec3> {
    let dimensions = surface_samples.frame.dimensions;
    // How densely a gap packs the points depends on the shape, so it is corrected by the count that it gave.
    let wanted = pieces.iter().map(|piece| piece.area).sum::<f64>() / spacing.powi(dimensions as i32 - 1);
    let mut gap = 0.88 * spacing;
    let mut centers = Vec::new();
    for _ in 0..3 {
        let tried = thinned(surface_samples, pieces, gap);
        gap = (gap * (tried.len() as f64 / wanted).powf(1.0 / (dimensions - 1) as f64))
            .clamp(0.6 * spacing, 1.1 * spacing);
        if centers.is_empty() || (tried.len() as f64 - wanted).abs() < (centers.len() as f64 - wanted).abs() {
            centers = tried;
        }
    }
    centers
}

/// The pieces of surface that are nearest to one centre.
#[derive(Clone, Copy, Default)]
struct VoronoiCell<'a> {
    /// The sum of area times position.
    moment: DVec3,
    area: f64,
    /// The piece that is nearest to the centre.
    nearest: Option<&'a Marker>,
}

impl VoronoiCell<'_> {
    fn centroid(&self) -> DVec3 {
        self.moment / self.area
    }

    /// A marker at the centroid, projected onto the tangent plane of the nearest piece.
    fn marker(&self) -> Option<Marker> {
        let Marker { point, normal, depth, .. } = *self.nearest?;
        let center = self.centroid();
        Some(Marker {
            point: center + (point - center).project_onto_normalized(normal),
            normal,
            area: self.area,
            depth,
        })
    }
}

/// Lloyd's iteration towards a centroidal Voronoi tessellation of `pieces`. Cells that get no area are dropped.
fn lloyd_cells<'a>(
    surface_samples: &SurfaceSamples,
    pieces: &'a [Marker],
    mut centers: Vec<DVec3>,
    spacing: f64,
) -> Vec<VoronoiCell<'a>> {
    let side = 1.5 * spacing;
    let mut groups: Vec<_> =
        Bins::new(surface_samples, side, pieces.iter().map(|piece| piece.point)).members.into_iter().collect();
    groups.sort_unstable_by_key(|(key, _)| key.to_array());
    let iterations = if surface_samples.frame.dimensions == 2 { 40 } else { 6 };
    let mut cells = Vec::new();
    for _ in 0..iterations {
        let bins = Bins::new(surface_samples, side, centers.iter().copied());
        let assign_to_centers = |(key, members): &(IVec3, Vec<usize>)| {
            let near: Vec<usize> = bins.near(*key).collect();
            let mut assigned = Vec::new();
            for &piece in members {
                let distances =
                    near.iter().map(|&center| (centers[center].distance_squared(pieces[piece].point), center));
                if let Some((_, center)) = distances.reduce(|a, b| if b.0 < a.0 { b } else { a }) {
                    assigned.push((center, &pieces[piece]));
                }
            }
            assigned
        };
        cells = vec![VoronoiCell::default(); centers.len()];
        for (center, piece) in groups.par_iter().flat_map_iter(assign_to_centers).collect::<Vec<_>>() {
            let cell = &mut cells[center];
            cell.moment += piece.area * piece.point;
            cell.area += piece.area;
            let distance = |piece: &Marker| piece.point.distance_squared(centers[center]);
            let keeps_nearest = cell.nearest.is_some_and(|nearest| distance(nearest) <= distance(piece));
            if !keeps_nearest {
                cell.nearest = Some(piece);
            }
        }
        cells.retain(|cell| cell.area > 0.0);
        centers = cells.iter().map(VoronoiCell::centroid).collect();
    }
    cells
}

/// Markers about `spacing` apart and `depth` under the surface (Lloyd 1982, from a Poisson-disc start).
pub fn markers(solid: &Solid, surface_samples: &SurfaceSamples, spacing: f64, depth: f64) -> Vec<Marker> {
    if let Some((center, radius)) = surface_samples.ball {
        let depth = depth.min(radius / 2.0);
        return surface_samples::on_ball(center, radius - depth, surface_samples.frame.dimensions, spacing)
            .into_iter()
            .map(|SurfaceSample { point, normal, area, .. }| Marker { point, normal, area, depth })
            .collect();
    }
    let pieces: Vec<Marker> =
        surface_samples.samples.par_iter().map(|sample| retracted(solid, sample, depth)).collect();
    let centers = initial_centers(surface_samples, &pieces, spacing);
    lloyd_cells(surface_samples, &pieces, centers, spacing).iter().filter_map(VoronoiCell::marker).collect()
}
