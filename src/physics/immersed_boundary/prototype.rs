//! The shape of an immersed body and of all its copies: its surface, what it weighs, and how fast it may go.

use std::sync::Arc;

use glam::{DVec3, Vec3Swizzles};

use crate::case::{Domain, Flow, ImmersedBody, Motion, Place, Weight};
use crate::error::Result;
use crate::geometry::{self, BlockSet, Bounds, MassMoments, PlacedBody, SamplingBox, Solid, SurfaceSamples};
use crate::{gpu, words};

/// About how many points measure the fluid inside a body. Guarded by
/// `a_disc_of_any_density_and_the_fluid_outside_it_gain_the_momentum_of_its_excess_weight`.
const INNER_POINTS: f64 = 400.0;
/// The side of the cubes that an outline is made of, in cells.
const OUTLINE_CUBE: f64 = 2.0;
/// The most cells along a side of a body, in 2D and in 3D.
const MOST_CELLS: [f64; 2] = [1e6, 2048.0];
/// What the host needs for each cell of a surface: once, and for each copy.
const SET_UP_BYTES: f64 = 1500.0;
const MARKER_BYTES: f64 = 150.0;

pub struct BodyPrototype {
    pub body: ImmersedBody,
    pub solid: Arc<Solid>,
    pub surface_samples: SurfaceSamples,
    pub pivot: DVec3,
    /// The volume that it displaces, about the pivot.
    pub matter: MassMoments,
    /// The area of its surface.
    pub area: f64,
    pub is_shell: bool,
    /// Points inside it, from the pivot, each with its volume. Only a closed body that moves needs them.
    pub inner_points: Vec<(DVec3, f64)>,
    /// Points from the pivot, of which one is near every marker.
    pub outline: Vec<DVec3>,
    pub radius: f64,
}

/// The part of space in which a shape counts. One that fills a periodic axis has no ends along it, and along any
/// other that it `keeps` its place on, it ends at the faces.
pub fn limits(solid: &Solid, flow: &Flow, domain: &Domain, keeps: impl Fn(usize) -> bool) -> Bounds {
    let size = solid.bounds().size();
    let mut limits = Bounds::EVERYWHERE;
    for axis in 0..domain.dimensions {
        let is_endless = size[axis] > domain.size()[axis] - 1e-3 * domain.cell;
        if !size[axis].is_finite() || if flow.is_periodic(axis) { is_endless } else { keeps(axis) } {
            limits.min[axis] = domain.min[axis];
            limits.max[axis] = domain.max()[axis];
        }
    }
    limits
}

/// Refuses a body whose surface the host cannot sample, taking that of its frame for it.
fn check_room(body: &ImmersedBody, frame: &SamplingBox) -> Result<()> {
    let size = frame.bounds.size() / frame.cell;
    let area = 2.0 * if frame.dimensions == 2 { size.element_sum() } else { size.dot(size.yzx()) };
    let needed = area * (SET_UP_BYTES + MARKER_BYTES * body.copies.len() as f64);
    let free = gpu::free_host_memory();
    match free.map(|free| free as f64).filter(|&free| free < needed) {
        Some(free) => {
            let fault = format!(
                "needs about {} for its markers; the host has {} free",
                words::bytes(needed),
                words::bytes(free)
            );
            Err(body.body.place.error(fault, "check its size, or use a larger cell"))
        }
        None => Ok(()),
    }
}

impl BodyPrototype {
    /// `domain` is on level 0.
    pub fn new(body: &ImmersedBody, flow: &Flow, domain: &Domain, warnings: &mut Vec<String>) -> Result<Self> {
        let place = &body.body.place;
        let moves = !body.motion.is_fixed();
        let cell = domain.finest_cell();
        let mut solid = Solid::load(&body.body.shape, &domain.on_finest_level())?;
        solid.open_shells(body.thickness.is_some());
        let missing = || {
            let remedy = format!("check its size and position: the domain spans {}", domain.describe());
            place.error("has no surface in the domain", remedy)
        };
        let limits = limits(&solid, flow, domain, |axis| body.motion.keeps(axis) && body.copies.len() == 1);
        let frame = SamplingBox::new(&solid, limits, domain.dimensions, cell).ok_or_else(missing)?;
        let cells = frame.bounds.size().max_element() / cell;
        if !(1.0..=MOST_CELLS[domain.dimensions - 2]).contains(&cells) {
            let remedy = format!("check its size: an immersed body takes 1 to {}", MOST_CELLS[domain.dimensions - 2]);
            return Err(place.error(format!("is {} of the finest cells long", words::number(cells)), remedy));
        }
        check_room(body, &frame)?;
        let surface_samples = SurfaceSamples::new(&solid, frame);
        let surface = Some(surface_samples.surface()).filter(|all| all.amount > 0.0);
        let middle = frame.bounds.center();
        let surface = surface.ok_or_else(missing)?;
        let is_enclosure = solid.is_enclosure();
        let is_shell = body.thickness.is_some() || surface_samples.bulk.amount == 0.0;
        warnings.extend(solid.warnings(is_shell));
        let bulk = if is_enclosure { MassMoments::NONE } else { surface_samples.bulk };
        let matter = body.thickness.map_or(bulk, |thickness| surface.times(thickness));
        if body.motion.free().is_some() && matter.amount == 0.0 {
            let remedy = "give it a `thickness`, from which its mass and its buoyancy follow";
            return Err(place.error("is free, but encloses no volume", remedy));
        }
        let weighted = if matter.amount > 0.0 { matter } else { surface };
        let is_uncut = solid.bounds() == frame.bounds || surface_samples.ball.is_some();
        let exact_center = if is_uncut { solid.center() } else { None };
        let pivot = body.body.pivot.or(exact_center).unwrap_or(middle + weighted.first / weighted.amount);
        let side = (matter.amount / INNER_POINTS).powf(1.0 / domain.dimensions as f64).max(1.5 * cell);
        let is_measured = moves && !is_shell && !is_enclosure && flow.numerics.immersed.inner_correction;
        let inner_points = if is_measured { surface_samples.inner_points(side) } else { Vec::new() };
        let points = || {
            surface_samples.samples.iter().map(|sample| sample.point).chain(inner_points.iter().map(|inner| inner.0))
        };
        let corner = frame.bounds.min;
        let room = self::limits(&solid, flow, domain, |_| true);
        if let Some((name, _)) = body.copies.iter().find(|(_, shift)| !frame.bounds.moved(*shift).overlaps(&room)) {
            warnings.push(format!("body {name} starts outside the domain, which spans {}", domain.describe()));
        }
        let cubes: BlockSet =
            points().map(|point| ((point - corner) / (OUTLINE_CUBE * cell)).round().as_uvec3()).collect();
        Ok(Self {
            body: body.clone(),
            matter: matter.moved(middle - pivot),
            outline: cubes.into_iter().map(|cube| corner + cube.as_dvec3() * OUTLINE_CUBE * cell - pivot).collect(),
            radius: points().map(|point| point.distance(pivot)).fold(0.0, f64::max),
            inner_points: inner_points.iter().map(|&(point, volume)| (point - pivot, volume)).collect(),
            solid: Arc::new(solid),
            surface_samples,
            pivot,
            area: surface.amount,
            is_shell,
        })
    }

    pub fn place(&self) -> &Place {
        &self.body.body.place
    }

    /// The mass of a free body; any other has none.
    pub fn mass(&self) -> f64 {
        self.body.motion.free().map_or(0.0, |free| match free.weight {
            Weight::Density(density) => density * self.matter.amount,
            Weight::Mass(mass) => mass,
        })
    }

    /// Its weight less its buoyancy.
    pub fn excess_weight(&self, flow: &Flow) -> DVec3 {
        if self.body.motion.free().is_none() {
            return DVec3::ZERO;
        }
        flow.gravity * (self.mass() - flow.density * self.matter.amount)
    }

    fn frontal_area(&self, direction: DVec3, domain: &Domain) -> f64 {
        match self.surface_samples.ball {
            Some((_, radius)) if domain.dimensions == 2 => 2.0 * radius,
            Some((_, radius)) => std::f64::consts::PI * radius * radius,
            None => {
                let depth = if domain.dimensions == 2 { DVec3::Z * domain.cell / 2.0 } else { DVec3::ZERO };
                geometry::frontal_area(&self.solid, self.surface_samples.frame.bounds.grown(depth), direction, domain)
            }
        }
    }

    /// One for each copy. `drag` is the direction that frontal areas face.
    pub fn placed(&self, drag: DVec3, domain: &Domain) -> Vec<PlacedBody> {
        let volume = self.matter.amount;
        let frontal_area = self.frontal_area(drag, domain);
        let place = |(name, shift): &(String, DVec3)| PlacedBody {
            name: name.clone(),
            volume,
            pivot: self.pivot + shift,
            frontal_area,
            bounds: Bounds::of(self.outline.iter().map(|arm| self.pivot + shift + arm)),
            is_enclosure: self.solid.surrounds(domain),
            file_facts: self.solid.facts(),
        };
        self.body.copies.iter().map(place).collect()
    }

    /// About the speed at which it would sink or rise: that of a sphere, or a cylinder, of its frontal area and weight.
    fn settling_speed(&self, flow: &Flow, domain: &Domain, weight: DVec3) -> f64 {
        let Some(down) = weight.try_normalize() else { return 0.0 };
        let area = self.frontal_area(down, domain).max(self.area / 20.0);
        let drag = |speed: f64| {
            let size = area.powf(1.0 / (domain.dimensions - 1) as f64);
            let reynolds = speed * size / flow.rheology.map_or(flow.viscosity, |law| law.viscosity(speed / size));
            let coefficient = match domain.dimensions {
                2 => 1.0 + 10.0 / reynolds.powf(2.0 / 3.0),
                _ => 0.4 + 4.0 / reynolds.sqrt() + 24.0 / reynolds,
            };
            0.5 * flow.density * coefficient * area * speed * speed
        };
        let mut terminal: f64 = 1.0;
        for _ in 0..60 {
            terminal *= (weight.length() / drag(terminal)).sqrt();
        }
        let rooms = (0..3).filter(|&axis| !flow.is_periodic(axis)).map(|axis| domain.size()[axis] / down[axis].abs());
        let inertia = self.mass() + 0.5 * flow.density * self.matter.amount;
        terminal.min((2.0 * weight.length() / inertia * rooms.fold(f64::INFINITY, f64::min)).sqrt())
    }

    /// The highest speed that any part of it is expected to have at these `times`, and the way that it mostly goes.
    pub fn expected_motion(&self, flow: &Flow, domain: &Domain, times: &[f64]) -> Result<(f64, DVec3)> {
        let motion = &self.body.motion;
        let mut peak = 0.0f64;
        let mut way = DVec3::ZERO;
        for &time in &times[..if matches!(motion, Motion::Prescribed { .. }) { times.len() } else { 1 }] {
            let [velocity, spin] = motion.at(time);
            if !(velocity + spin).as_vec3().is_finite() {
                let fault = format!("is not a finite number at t = {}", words::number(time));
                let remedy = "guard divisions, roots and logarithms with `max` or `if`";
                return Err(self.place().key("motion").error(fault, remedy));
            }
            let samples = self.surface_samples.samples.iter().step_by(self.surface_samples.samples.len() / 4096 + 1);
            let turning = samples.map(|sample| spin.cross(sample.point - self.pivot).length()).fold(0.0, f64::max);
            peak = peak.max(velocity.length() + turning);
            way += velocity / times.len() as f64;
        }
        let weight = motion.free().map_or(DVec3::ZERO, |free| self.excess_weight(flow) * free.freedom[0]);
        // It is only an estimate, so a case that sets its own time step is not held to it.
        let sets_time_step = flow.reference.speed.is_some() && flow.numerics.lattice_speed.is_some();
        let settling = if sets_time_step { 0.0 } else { self.settling_speed(flow, domain, weight) };
        if motion.free().is_some() {
            way = way * times.len() as f64 + settling * weight.normalize_or_zero();
        }
        Ok((peak.max(settling), if way.length() > 0.3 * peak { way } else { DVec3::ZERO }))
    }
}
