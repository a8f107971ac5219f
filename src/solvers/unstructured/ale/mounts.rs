//! The mass, springs and dampers of each rigid frame, and its initial state.
//! See `shaders/solvers/unstructured/ale/move_bodies.wgsl`.

use glam::{DVec2, DVec3, Vec4};

use super::frames::{Frames, MAX_FRAMES};
use super::units::Units;
use crate::case::{Ale, Weight};
use crate::error::Result;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec2f, vec3f, vec4f};
use crate::solvers::unstructured::WallBody;

shader_struct! {
    /// How a frame is mounted, in the device's units. A vector of three is (x, y, angle).
    AleMount {
        /// 1 for each coordinate that is free, and otherwise 0.
        freedom: vec3f,
        inverse_mass: f32,
        /// Per unit mass.
        stiffness: vec3f,
        /// The moment of inertia about the pivot, over the mass.
        inertia_per_mass: f32,
        /// Per unit mass.
        damping: vec3f,
        /// Until this time the motion is prescribed.
        release_time: f32,
        /// The centre of mass, from the pivot.
        center: vec2f,
        /// The pivot at rest, in the case's units.
        pivot: vec2f,
    }
}

shader_struct! {
    /// The state of a frame as (x, y, angle, 0), in the device's units. A step adds less than single precision
    /// resolves, so the position and the velocity are each the sum of whole quanta and a low part.
    AleFramePose {
        position: vec4f,
        position_low: vec4f,
        velocity: vec4f,
        velocity_low: vec4f,
        /// What the last step added to the position.
        displacement: vec4f,
    }
}

/// The mass properties of a free frame.
pub struct Inertia {
    pub mass: f64,
    /// The centre of mass, from the pivot.
    center: DVec2,
    /// The moment of inertia about the pivot.
    moment: f64,
}

/// A translation and a rotation in 3D as (x, y, angle).
pub fn in_plane([translation, rotation]: [DVec3; 2]) -> DVec3 {
    translation.with_z(rotation.z)
}

impl AleFramePose {
    /// The position and the velocity as (x, y, angle), in the case's units.
    pub fn in_case_units(&self, units: &Units) -> (DVec3, DVec3) {
        let vector = |words: vec4f| Vec4::from(words).truncate().as_dvec3();
        let position = (vector(self.position) + vector(self.position_low)) * units.pose();
        let velocity = (vector(self.velocity) + vector(self.velocity_low)) * units.pose() / units.time_step();
        (position, velocity)
    }
}

impl Frames {
    /// `None` for a frame whose motion is prescribed. What the case does not give is that of a uniform density.
    pub fn inertia(&self, ale: &Ale, bodies: &[WallBody], frame: usize) -> Result<Option<Inertia>> {
        let lead = &ale.bodies[self.lead_body(frame)];
        let pivot = bodies[self.lead_body(frame)].pivot;
        let Some(free) = lead.motion.free() else { return Ok(None) };
        let members = || self.members(frame).map(|body| &bodies[body]);
        let area: f64 = members().map(|body| body.area).sum();
        let per_area = |of: &dyn Fn(&WallBody) -> f64| members().map(of).sum::<f64>() / area.max(f64::MIN_POSITIVE);
        let centroid = DVec2::from([0, 1].map(|axis| per_area(&|body| body.area * (body.centroid - pivot)[axis])));
        let center = lead.center_of_mass.map_or(centroid, |center| center - pivot);
        let gyration_radius_squared =
            per_area(&|body| body.polar_moment + body.area * (body.centroid - pivot - centroid).length_squared());
        let mass = match free.weight {
            Weight::Density(density) => density * area,
            Weight::Mass(mass) => mass,
        };
        let moment = lead.inertia.unwrap_or(mass * (gyration_radius_squared + center.length_squared()));
        let rotates = in_plane(free.freedom).z > 0.0;
        if mass <= 0.0 || (rotates && moment <= 1.000_01 * mass * center.length_squared()) {
            let remedy = "give it a `mass`, and an `inertia` above that times the square of the distance from its pivot to its centre of mass";
            return Err(lead.place.error("has no inertia of its own", remedy));
        }
        Ok(Some(Inertia { mass, center, moment }))
    }

    pub fn initial_poses(&self, ale: &Ale, units: &Units) -> Vec<AleFramePose> {
        let mut poses = vec![AleFramePose::default(); MAX_FRAMES];
        for frame in self.moving() {
            let body = &ale.bodies[self.lead_body(frame)];
            let rates = match &body.forced {
                Some((_, rates)) => rates.each_ref().map(|rate| rate.eval(DVec3::ZERO, 0.0)),
                None => body.motion.at(0.0),
            };
            let position = body.start / units.pose();
            let velocity = in_plane(rates) * units.time_step() / units.pose();
            poses[frame].position_low = position.extend(0.0).as_vec4().into();
            poses[frame].velocity_low = velocity.extend(0.0).as_vec4().into();
        }
        poses
    }

    /// Kernels count positions from `origin`.
    pub fn mounts(&self, ale: &Ale, bodies: &[WallBody], units: &Units, origin: DVec2) -> Result<Vec<AleMount>> {
        let mut mounts = vec![AleMount::default(); MAX_FRAMES];
        let step = units.time_step();
        for frame in self.moving() {
            let body = &ale.bodies[self.lead_body(frame)];
            let pivot = (bodies[self.lead_body(frame)].pivot - origin).as_vec2().into();
            let (Some(free), Some(inertia)) = (body.motion.free(), self.inertia(ale, bodies, frame)?) else {
                mounts[frame] = AleMount { pivot, release_time: f32::MAX, ..AleMount::default() };
                continue;
            };
            let masses = inertia.mass * DVec3::new(1.0, 1.0, units.length.powi(2));
            mounts[frame] = AleMount {
                freedom: in_plane(free.freedom).as_vec3().into(),
                inverse_mass: (units.stream.density * units.length.powi(2) / inertia.mass) as f32,
                stiffness: (in_plane(free.stiffness) * step * step / masses).as_vec3().into(),
                inertia_per_mass: (inertia.moment / masses.z) as f32,
                damping: (in_plane(free.damping) * step / masses).as_vec3().into(),
                release_time: body.forced.as_ref().map_or(0.0, |(until, _)| *until as f32),
                center: (inertia.center / units.length).as_vec2().into(),
                pivot,
            };
        }
        Ok(mounts)
    }
}
