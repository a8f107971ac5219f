//! The surfaces that free bodies can touch, as tables for `shaders/physics/immersed_boundary/contact.wgsl`.

use glam::DVec3;
use serde::Serialize;

use super::body_state::FinestUnits;
use super::prototype::{self, BodyPrototype};
use super::tables::{Tables, padded};
use crate::case::{Domain, DomainBc, Flow, Side};
use crate::error::Result;
use crate::geometry::{self, Proximity, SamplingBox, Solid, SurfaceSamples};
use crate::gpu::NO_INDEX;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{padded_vec3f, vec3f, vec3u};
use crate::solvers::lbm::plan::SideContext;

shader_struct! {
    /// See `shaders/physics/immersed_boundary/contact.wgsl`.
    Disc {
        point: vec3f,
        depth: f32,
        normal: padded_vec3f,
    }
}

shader_struct! {
    /// See `shaders/physics/immersed_boundary/contact.wgsl`.
    Outline {
        /// The map of its nearest discs, in the body's own axes.
        origin: vec3f,
        voxel: f32,
        size: vec3u,
        first_voxel: u32,
        /// The discs with which it feels for a larger body; none if it touches nothing.
        first_disc: u32,
        contact_points: u32,
        area: f32,
        /// The radius of a ball, or 0, and its centre.
        ball: f32,
        center: padded_vec3f,
    }
}

#[derive(Default)]
pub struct Contacts {
    /// For each of the tables' bodies.
    pub outlines: Vec<Outline>,
    pub discs: Vec<Disc>,
    pub nearest_discs: Vec<u32>,
}

fn collides(prototype: &BodyPrototype) -> bool {
    prototype.body.motion.free().is_none_or(|free| free.collides)
}

fn free_to_collide(prototypes: &[BodyPrototype]) -> impl Iterator<Item = &BodyPrototype> {
    prototypes.iter().filter(|prototype| prototype.body.motion.free().is_some_and(|free| free.collides))
}

fn is_wall(face: &DomainBc) -> bool {
    !face.is_open() && !matches!(face, DomainBc::Periodic)
}

#[derive(Serialize)]
pub struct ContactContext {
    walls: Vec<ContactWall>,
    damping: f64,
    friction: f64,
}

#[derive(Serialize)]
struct ContactWall {
    #[serde(flatten)]
    side: SideContext,
    /// Into the domain.
    normal: [i32; 3],
    moves: bool,
}

/// The damping ratio that gives this `restitution` to a damper that only pushes (Schwager and Poeschel 2008), by bisection.
fn damping_ratio(restitution: f64) -> f64 {
    let restitution_at = |damping: f64| (-2.0 * damping / (1.0 - damping * damping).sqrt() * damping.acos()).exp();
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        if restitution_at(middle) > restitution {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

impl ContactContext {
    pub fn new(flow: &Flow) -> Self {
        let wall = |(side, face): (Side, &DomainBc)| ContactWall {
            side: SideContext::of(side),
            normal: (-side.normal()).to_array(),
            moves: face.velocity().is_some(),
        };
        Self {
            walls: flow.faces().filter(|(_, face)| is_wall(face)).map(wall).collect(),
            damping: damping_ratio(flow.contact.restitution),
            friction: flow.contact.friction,
        }
    }
}

/// Refuses a free body that starts more than half a cell inside a wall or another body.
fn check_start(prototypes: &[BodyPrototype], fitted: &[Solid], flow: &Flow, domain: &Domain) -> Result<()> {
    let immersed = prototypes
        .iter()
        .filter(|prototype| collides(prototype) && !prototype.is_shell)
        .flat_map(|prototype| prototype.body.copies.iter().map(|(name, shift)| (name, &*prototype.solid, *shift)));
    let others: Vec<_> =
        immersed.chain(flow.bodies.iter().zip(fitted).map(|(body, solid)| (&body.name, solid, DVec3::ZERO))).collect();
    for prototype in free_to_collide(prototypes) {
        let samples = &prototype.surface_samples.samples;
        let place = prototype.place();
        let sunk = |sample: &geometry::SurfaceSample| {
            if sample.is_sheet { sample.point } else { sample.point - sample.normal * domain.cell / 2.0 }
        };
        let points: Vec<DVec3> = samples.iter().step_by(samples.len() / 2000 + 1).map(sunk).collect();
        for (name, shift) in &prototype.body.copies {
            let is_met = |(other, solid, offset): &&(&String, &Solid, DVec3)| {
                *other != name
                    && solid.bounds().overlaps(&prototype.surface_samples.frame.bounds.moved(shift - offset))
                    && points.iter().any(|point| solid.contains(point + shift - offset))
            };
            let is_crossed = |side: Side| {
                let axis = side.axis();
                let is_beyond = |at: f64| if side.is_high() { at > domain.max()[axis] } else { at < domain.min[axis] };
                !prototype.body.motion.keeps(axis) && points.iter().any(|point| is_beyond((point + shift)[axis]))
            };
            let wall =
                flow.faces().find(|&(side, face)| is_wall(face) && is_crossed(side)).map(|(side, _)| side.name());
            if let Some(other) = wall.or_else(|| others.iter().find(is_met).map(|other| other.0.clone())) {
                let remedy = "move them apart, lock every motion towards a face, or let it pass with `collides: false`";
                return Err(place.error(format!("is free, and {name} starts inside {other}"), remedy));
            }
        }
    }
    Ok(())
}

impl Contacts {
    /// `None` if no body can bounce. Otherwise it adds the `fitted` bodies to `tables`.
    pub fn new(
        prototypes: &[BodyPrototype],
        fitted: &[Solid],
        flow: &Flow,
        units: &FinestUnits,
        tables: &mut Tables,
    ) -> Result<Option<Self>> {
        let has_walls = flow.faces().any(|(_, face)| is_wall(face));
        if free_to_collide(prototypes).next().is_none() || !(has_walls || tables.bodies.len() + fitted.len() > 1) {
            return Ok(None);
        }
        let mut contacts = Self::default();
        let domain = &units.domain;
        check_start(prototypes, fitted, flow, domain)?;
        for prototype in prototypes {
            let outline = if collides(prototype) {
                contacts.add(&prototype.solid, &prototype.surface_samples, prototype.is_shell, prototype.pivot, domain)
            } else {
                Outline::default()
            };
            contacts.outlines.extend(prototype.body.copies.iter().map(|_| outline));
        }
        for solid in fitted {
            let whole = geometry::Bounds::of_domain(domain);
            let limits = prototype::limits(solid, flow, domain, |_| true).intersection(whole);
            let rough = geometry::voxel_for(&solid.bounds().intersection(limits), domain.dimensions, domain.cell);
            let Some(frame) = SamplingBox::new(solid, limits, domain.dimensions, rough) else { continue };
            let surface_samples = SurfaceSamples::new(solid, frame);
            let (middle, radius) =
                surface_samples.ball.unwrap_or((frame.bounds.center(), frame.bounds.size().length() / 2.0));
            tables.add_obstacle(middle, radius, units);
            let outline = contacts.add(solid, &surface_samples, false, middle, domain);
            contacts.outlines.push(outline);
        }
        contacts.nearest_discs.push(NO_INDEX);
        Ok(Some(contacts))
    }

    fn add(
        &mut self,
        solid: &Solid,
        surface_samples: &SurfaceSamples,
        is_shell: bool,
        pivot: DVec3,
        domain: &Domain,
    ) -> Outline {
        let cell = domain.cell;
        let (center, ball) = match surface_samples.ball {
            Some(ball) if !is_shell => ball,
            _ => (pivot, 0.0),
        };
        let Proximity { patches, contact_points, origin, voxel, size, nearest } =
            Proximity::new(solid, surface_samples, is_shell, cell);
        let local = |point: DVec3| (point - pivot) / cell;
        let outline = Outline {
            origin: local(origin).as_vec3().to_array(),
            voxel: (voxel / cell) as f32,
            size: size.to_array(),
            first_voxel: self.nearest_discs.len() as u32,
            first_disc: self.discs.len() as u32,
            contact_points: contact_points as u32,
            area: (surface_samples.surface().amount * cell / domain.cell_volume()) as f32,
            ball: (ball / cell) as f32,
            center: padded(local(center)),
        };
        self.discs.extend(patches.iter().map(|patch| Disc {
            point: local(patch.point).as_vec3().to_array(),
            depth: (patch.depth / cell) as f32,
            normal: padded(patch.normal),
        }));
        self.nearest_discs.extend(nearest.into_iter().map(|number| number.unwrap_or(NO_INDEX)));
        outline
    }
}
