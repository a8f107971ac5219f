//! Where a view is seen from.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3, IVec2};

use super::Renderer;
use super::canvas::LINE;
use super::ruler::LABELS;
use crate::case::Camera;
use crate::geometry::{Bounds, DrawnBody};

/// How many of its own lengths of wake a body is framed with. More shows more wake, and a smaller body.
const WAKE: f64 = 1.3;
/// The points of an orbit from which the focus must fit into the picture.
const ORBIT_SAMPLES: u32 = 36;

pub struct CameraPose {
    pub eye: DVec3,
    pub axes: CameraAxes,
    /// The tangent of the angle that a pixel spans.
    pub pixel: f64,
    /// The distance to the point that it looks at.
    pub distance: f64,
}

#[derive(Clone, Copy)]
pub struct CameraAxes {
    pub forward: DVec3,
    pub right: DVec3,
    pub up: DVec3,
}

/// The box round the bodies that lie in the stream. `None` if there is none, or any body of the case roams.
pub fn subject(renderer: &Renderer, bodies: &[DrawnBody], shown: Bounds) -> Option<Bounds> {
    if renderer.has_roaming_body {
        return None;
    }
    let obstacles = bodies.iter().filter(|body| !body.is_enclosure);
    obstacles
        .map(|body| body.bounds.intersection(shown))
        .filter(|bounds| bounds.size().min_element() >= 0.0)
        .reduce(Bounds::union)
}

/// What a view frames: its subject with some wake, or else all that it shows.
pub fn focus(renderer: &Renderer, subject: Option<Bounds>, shown: Bounds) -> Bounds {
    let Some(bodies) = subject else { return shown };
    let length = bodies.size().max_element();
    bodies.union(bodies.moved(WAKE * length * renderer.stream)).grown(DVec3::splat(0.1 * length)).intersection(shown)
}

impl CameraAxes {
    /// The axes at time 0, of a camera that looks at `target`.
    fn initial(camera: &Camera, target: DVec3, stream: DVec3, up: DVec3) -> Self {
        // By default from ahead, above and to the side, so that the stream runs to the right.
        let along = stream.reject_from_normalized(up).try_normalize().unwrap_or_else(|| up.any_orthonormal_vector());
        let default = (up.cross(along) + 0.5 * along - 0.5 * up).normalize();
        let given = camera.from.and_then(|from| (target - from).try_normalize()).or(camera.direction);
        let forward = given.unwrap_or(default);
        let sideways = forward.cross(up);
        let right = if sideways.length() > 1e-6 { sideways.normalize() } else { along };
        Self { forward, right, up: right.cross(forward) }
    }

    fn rotated(self, axis: DVec3, turns: f64) -> Self {
        let rotation = DQuat::from_axis_angle(axis, TAU * turns);
        Self { forward: rotation * self.forward, right: rotation * self.right, up: rotation * self.up }
    }

    /// The least distance from `target` at which `focus` lies within `field_of_view`, whose sides are tangents.
    fn fitting_distance(self, focus: Bounds, target: DVec3, field_of_view: DVec2) -> f64 {
        let mut distance = 0.0f64;
        for corner in focus.corners() {
            let arm = corner - target;
            let aside = DVec2::new(arm.dot(self.right), arm.dot(self.up)).abs();
            distance = distance.max((aside * 2.0 / field_of_view).max_element() - arm.dot(self.forward));
        }
        distance
    }
}

impl CameraPose {
    /// Unless the case places the camera, it fits `focus` into a picture of `size`, clear of its labels.
    pub fn new(renderer: &Renderer, camera: &Camera, focus: Bounds, size: IVec2, time: f64) -> Self {
        let target = camera.towards.unwrap_or(focus.center());
        let up = camera.up.unwrap_or(renderer.up);
        let initial = CameraAxes::initial(camera, target, renderer.stream, up);
        let pixel = 2.0 * (camera.angle / 2.0).tan() / f64::from(size.y);
        let distance = match camera.from {
            Some(from) if from.distance(target) > 0.0 => from.distance(target),
            _ => {
                let room = (size - IVec2::new(2 * LABELS, 3 * LINE)).max(size * 2 / 3).as_dvec2();
                let samples = if camera.orbit.is_some() { ORBIT_SAMPLES } else { 1 };
                let poses = (0..samples).map(|n| initial.rotated(up, f64::from(n) / f64::from(ORBIT_SAMPLES)));
                poses.map(|axes| axes.fitting_distance(focus, target, room * pixel)).fold(0.0, f64::max)
            }
        };
        let axes = initial.rotated(up, camera.orbit.map_or(0.0, |period| (time / period).fract()));
        Self { eye: target - distance * axes.forward, axes, pixel: pixel / camera.zoom, distance }
    }

    /// The length that a pixel spans at the point that the camera looks at.
    pub fn pixel_at_target(&self) -> f64 {
        self.pixel * self.distance
    }
}
