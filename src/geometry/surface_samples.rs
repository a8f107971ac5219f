//! Quadrature points on the surface of any solid, and the moments of its volume. Both come from a grid of rays.

use glam::{DMat3, DVec3, UVec3};
use rayon::prelude::*;

use super::bounds::{Bounds, Segment};
use super::crossing::Cover;
use super::mask::cells_between;
use super::solid::Solid;
use super::voxels::NUDGE;
use crate::case::{Domain, axes_of};

/// A point on a surface, with the area that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct SurfaceSample {
    pub point: DVec3,
    /// The unit normal, into the fluid.
    pub normal: DVec3,
    pub area: f64,
    /// Whether it has fluid on both sides.
    pub is_sheet: bool,
}

/// The zeroth, first and second moments of a distribution of volume, area or mass, about some point.
#[derive(Clone, Copy, Debug)]
pub struct MassMoments {
    pub amount: f64,
    pub first: DVec3,
    pub second: DMat3,
}

fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

impl MassMoments {
    pub const NONE: Self = Self { amount: 0.0, first: DVec3::ZERO, second: DMat3::ZERO };

    /// The moments of point masses, given as (position, amount).
    pub fn of(parts: impl Iterator<Item = (DVec3, f64)>) -> Self {
        parts.map(|(point, amount)| Self { amount, ..Self::NONE }.moved(point)).fold(Self::NONE, Self::plus)
    }

    pub fn plus(self, more: Self) -> Self {
        Self { amount: self.amount + more.amount, first: self.first + more.first, second: self.second + more.second }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { amount: self.amount * factor, first: self.first * factor, second: self.second * factor }
    }

    /// The moments after translating the distribution by `shift` (the parallel-axis theorem).
    pub fn moved(self, shift: DVec3) -> Self {
        let first = self.first + self.amount * shift;
        Self { first, second: self.second + outer(self.first, shift) + outer(shift, first), ..self }
    }

    pub fn inertia(&self) -> DMat3 {
        DMat3::from_diagonal(DVec3::splat(self.second.diagonal().element_sum())) - self.second
    }
}

/// The box in which a solid is sampled.
#[derive(Clone, Copy, Debug)]
pub struct SamplingBox {
    /// In 2D the box has no depth.
    pub bounds: Bounds,
    /// A little less than `bounds` where that cuts the solid off, so that a cut is no surface; elsewhere a little more.
    pub reach: Bounds,
    pub dimensions: usize,
    /// The smallest length that matters.
    pub cell: f64,
}

impl SamplingBox {
    /// The part of `solid` within `limits`, if there is any. `limits` is finite where the solid's own bounds are not.
    pub fn new(solid: &Solid, limits: Bounds, dimensions: usize, cell: f64) -> Option<Self> {
        let axes = axes_of(dimensions);
        let touch = 1e-3 * cell;
        let mut bounds = solid.bounds().intersection(limits);
        if dimensions == 2 {
            bounds.min.z = 0.0;
            bounds.max.z = 0.0;
        }
        if !solid.bounds().size().is_finite() {
            let mut found = Bounds::EMPTY;
            find_surface(solid, bounds, cell, &mut found);
            bounds = found;
        }
        let margin = |is_cut| DVec3::select(is_cut, -axes * touch, axes * touch);
        let reach = Bounds {
            min: bounds.min - margin(bounds.min.cmple(limits.min + touch)),
            max: bounds.max + margin(bounds.max.cmpge(limits.max - touch)),
        };
        bounds.min.cmple(bounds.max).all().then_some(Self { bounds, reach, dimensions, cell })
    }

    /// Rays along `axis`, at most `pitch` apart: how many there are along each axis, and the gaps between them.
    fn rays(&self, axis: usize, pitch: f64) -> (UVec3, DVec3) {
        let mut counts = (self.bounds.size() / pitch).ceil().max(DVec3::ONE);
        counts[axis] = 1.0;
        (counts.as_uvec3(), self.bounds.size() / counts)
    }
}

/// Grows `found` round all the surface in `within`.
fn find_surface(solid: &Solid, within: Bounds, cell: f64, found: &mut Bounds) {
    if found.encloses(&within) || solid.cover(&within) != Cover::Partial {
        return;
    }
    if within.size().max_element() <= cell {
        *found = found.union(within);
        return;
    }
    let axis = within.size().max_position();
    let mut low = within;
    let mut high = within;
    low.max[axis] = within.center()[axis];
    high.min[axis] = within.center()[axis];
    find_surface(solid, low, cell, found);
    find_surface(solid, high, cell, found);
}

/// What the rays along one axis meet.
#[derive(Default)]
struct RayScan {
    samples: Vec<SurfaceSample>,
    /// The stretches inside the solid, each with its volume.
    chords: Vec<(Segment, f64)>,
}

impl RayScan {
    fn new(solid: &Solid, frame: &SamplingBox, axis: usize, pitch: f64) -> Self {
        let (counts, gaps) = frame.rays(axis, pitch);
        let section: f64 = (0..frame.dimensions).filter(|&other| other != axis).map(|other| gaps[other]).product();
        if section <= 0.0 {
            return Self::default();
        }
        let places: Vec<UVec3> = cells_between(UVec3::ZERO, counts).collect();
        let of_rays = |places: &[UVec3]| {
            let mut scan = Self::default();
            for place in places {
                let mut from =
                    frame.bounds.min + (place.as_dvec3() + 0.5) * gaps + NUDGE * gaps.min(DVec3::splat(pitch));
                from[axis] = frame.reach.min[axis];
                from.z += if frame.dimensions == 2 { NUDGE.z * frame.cell } else { 0.0 };
                scan.add(solid, frame, &Segment { from, step: DVec3::AXES[axis] * frame.reach.size() }, section);
            }
            scan
        };
        let parts: Vec<Self> = places.par_chunks(1024).map(of_rays).collect();
        let (samples, chords): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.samples, part.chords)).unzip();
        Self { samples: samples.concat(), chords: chords.concat() }
    }

    fn add(&mut self, solid: &Solid, frame: &SamplingBox, ray: &Segment, section: f64) {
        let mut crossings = Vec::new();
        let length = ray.step.length();
        solid.crossings(ray, &mut crossings);
        crossings.sort_by(|a, b| a.t.total_cmp(&b.t));
        crossings.dedup_by(|later, earlier| (later.t - earlier.t) * length < 1e-5 * frame.cell);
        let ends: Vec<f64> = [0.0].into_iter().chain(crossings.iter().map(|found| found.t)).chain([1.0]).collect();
        let inside: Vec<bool> = ends.windows(2).map(|pair| solid.contains(ray.at((pair[0] + pair[1]) / 2.0))).collect();
        for (pair, &is_inside) in ends.windows(2).zip(&inside) {
            if is_inside {
                self.chords.push((ray.part(pair[0], pair[1]), section * length * (pair[1] - pair[0])));
            }
        }
        let axes = axes_of(frame.dimensions);
        for (crossing, sides) in crossings.iter().zip(inside.windows(2)).filter(|(_, sides)| *sides != [true; 2]) {
            let normal = (crossing.normal * axes).normalize_or(ray.step / length);
            // Rays meet a surface as often as its normal lies along them, and the squares of those cosines add up to 1.
            let cosine = normal.dot(ray.step) / length;
            self.samples.push(SurfaceSample {
                point: ray.at(crossing.t) * axes,
                normal: if (cosine > 0.0) == sides[0] { normal } else { -normal },
                area: section * cosine.abs(),
                is_sheet: sides[0] == sides[1],
            });
        }
    }
}

pub struct SurfaceSamples {
    pub frame: SamplingBox,
    pub samples: Vec<SurfaceSample>,
    /// The moments of the volume, about the middle of the frame.
    pub bulk: MassMoments,
    /// The centre and the radius, if it is a sphere or a disc.
    pub ball: Option<(DVec3, f64)>,
    chords: Vec<(Segment, f64)>,
}

/// Equal pieces of a sphere or a circle, about `spacing` apart.
pub fn on_ball(center: DVec3, radius: f64, dimensions: usize, spacing: f64) -> Vec<SurfaceSample> {
    use std::f64::consts::{PI, TAU};
    let area = if dimensions == 2 { TAU * radius } else { 4.0 * PI * radius * radius };
    let pairs = (area / spacing.powi(dimensions as i32 - 1) / 2.0).round().max(3.0) as u32;
    let pair = |n: u32| {
        let fraction = (f64::from(n) + 0.5) / f64::from(pairs);
        // Half of a Fibonacci spiral. Each point has its opposite, so that the centroid is the centre.
        let (height, angle) =
            if dimensions == 2 { (0.0, PI * fraction) } else { (fraction, 2.399_963_229_728_653 * f64::from(n)) };
        let normal = (glam::DVec2::from_angle(angle) * (1.0 - height * height).sqrt()).extend(height);
        let area = area / f64::from(2 * pairs);
        [normal, -normal].map(|normal| SurfaceSample { point: center + radius * normal, normal, area, is_sheet: false })
    };
    (0..pairs).flat_map(pair).collect()
}

impl SurfaceSamples {
    pub fn new(solid: &Solid, frame: SamplingBox) -> Self {
        let longest = frame.bounds.size().max_element();
        let dimensions = frame.dimensions;
        let middle = frame.bounds.center();
        if let &Solid::Sphere { center, radius } = solid
            && frame.bounds.size().to_array()[..dimensions].iter().all(|&side| side > 2.0 * radius - 1e-3 * frame.cell)
        {
            let volume =
                std::f64::consts::PI * radius * radius * if dimensions == 2 { 1.0 } else { 4.0 / 3.0 * radius };
            let second = axes_of(dimensions) * radius * radius / (dimensions + 2) as f64;
            let bulk = MassMoments { amount: 1.0, first: DVec3::ZERO, second: DMat3::from_diagonal(second) };
            return Self {
                samples: on_ball(center, radius, dimensions, frame.cell.min(radius / 4.0)),
                bulk: bulk.times(volume).moved(center - middle),
                ball: Some((center, radius)),
                chords: RayScan::new(solid, &frame, 0, longest / if dimensions == 2 { 512.0 } else { 40.0 }).chords,
                frame,
            };
        }
        // Finer rays measure areas and place markers more exactly, at a cost in set-up time and memory.
        let pitch = if dimensions == 2 {
            (frame.cell / 12.0).min(longest / 2048.0)
        } else {
            (0.35 * frame.cell).min(longest / 96.0)
        };
        let scans = (0..dimensions).map(|axis| RayScan::new(solid, &frame, axis, pitch));
        let (samples, chords): (Vec<_>, Vec<_>) = scans.map(|scan| (scan.samples, scan.chords)).unzip();
        // The rays that meet the solid most often are those that cross its thin parts.
        let chords = chords.into_iter().max_by_key(Vec::len).unwrap_or_default();
        let of_chord = |(chord, volume): &(Segment, f64)| {
            let rod = MassMoments { amount: 1.0, first: DVec3::ZERO, second: outer(chord.step, chord.step / 12.0) };
            rod.times(*volume).moved(Self::flat(chord.at(0.5), dimensions) - middle)
        };
        let bulk = chords.iter().map(of_chord).fold(MassMoments::NONE, MassMoments::plus);
        Self { frame, samples: samples.concat(), bulk, ball: None, chords }
    }

    /// A coarse sampling of the part of `solid` in the domain.
    pub fn rough(solid: &Solid, domain: &Domain) -> Option<Self> {
        let frame = SamplingBox::new(solid, Bounds::of_domain(domain), domain.dimensions, domain.cell)?;
        Some(Self::new(solid, SamplingBox { cell: frame.bounds.size().max_element() / 32.0, ..frame }))
    }

    /// The centroid of the volume, if the solid has any.
    pub fn centroid(&self) -> Option<DVec3> {
        (self.bulk.amount > 0.0).then(|| self.frame.bounds.center() + self.bulk.first / self.bulk.amount)
    }

    /// Frees the points, which only the set-up needs.
    pub fn shed(&mut self) {
        self.samples = Vec::new();
        self.chords = Vec::new();
    }

    fn flat(point: DVec3, dimensions: usize) -> DVec3 {
        if dimensions == 2 { point.with_z(0.0) } else { point }
    }

    /// The moments of the surface, about the middle of the frame.
    pub fn surface(&self) -> MassMoments {
        MassMoments::of(self.samples.iter().map(|sample| (sample.point - self.frame.bounds.center(), sample.area)))
    }

    /// The interior cut into cubes of this `side`: the centroid and the volume of the solid in each.
    pub fn inner_points(&self, side: f64) -> Vec<(DVec3, f64)> {
        let mut cubes = std::collections::BTreeMap::<_, (DVec3, f64)>::new();
        let middle = self.frame.bounds.center();
        for (chord, volume) in &self.chords {
            let axis = chord.step.max_position();
            let [start, end] = [0.0, 1.0].map(|t| (chord.at(t) - middle)[axis] / side);
            for cube in start.floor() as i32..end.ceil() as i32 {
                let [from, to] =
                    [cube, cube + 1].map(|edge| ((f64::from(edge) - start) / (end - start)).clamp(0.0, 1.0));
                let point = Self::flat(chord.at((from + to) / 2.0), self.frame.dimensions);
                let part = volume * (to - from);
                let (moment, volume) =
                    cubes.entry(((point - middle) / side).floor().as_ivec3().to_array()).or_default();
                *moment += part * point;
                *volume += part;
            }
        }
        let scale = self.bulk.amount / cubes.values().map(|(_, volume)| volume).sum::<f64>();
        cubes
            .into_values()
            .filter(|&(_, volume)| volume > 0.0)
            .map(|(moment, volume)| (moment / volume, volume * scale))
            .collect()
    }
}
