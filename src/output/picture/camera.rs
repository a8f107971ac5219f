//! Where a view is seen from.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};

use super::Renderer;
use crate::case::Camera;
use crate::geometry::{Bounds, DrawnBody};

/// How many of its own lengths of wake a body is framed with.
const WAKE: f64 = 1.3;

pub struct CameraPose {
    pub eye: DVec3,
    pub forward: DVec3,
    pub right: DVec3,
    pub up: DVec3,
    /// The tangent of the angle that a pixel spans.
    pub pixel: f64,
    /// To the point that it looks at.
    pub distance: f64,
}

/// The box round the bodies in the stream that stay where they are, if there are such and no others.
pub fn subject(renderer: &Renderer, figures: &[DrawnBody], shown: Bounds) -> Option<Bounds> {
    let inside = figures.iter().filter(|body| !body.is_enclosure && !renderer.has_roaming_body);
    inside
        .map(|body| body.bounds.intersection(shown))
        .filter(|bounds| bounds.size().min_element() >= 0.0)
        .reduce(Bounds::union)
}

/// What a view frames: its subject with some wake, or else all that it shows.
pub fn focus(renderer: &Renderer, subject: Option<Bounds>, shown: Bounds) -> Bounds {
    subject.map_or(shown, |bodies| {
        let length = bodies.size().max_element();
        bodies
            .union(bodies.moved(WAKE * length * renderer.stream))
            .grown(DVec3::splat(0.1 * length))
            .intersection(shown)
    })
}

impl CameraPose {
    /// It fits `focus` into `room` pixels round the middle of a picture that is `height` high.
    pub fn new(renderer: &Renderer, camera: &Camera, focus: Bounds, (room, height): (DVec2, u32), time: f64) -> Self {
        let towards = camera.towards.unwrap_or(focus.center());
        let up = camera.up.unwrap_or(renderer.up);
        // From ahead, above and to the side, so that the stream runs to the right.
        let along =
            renderer.stream.reject_from_normalized(up).try_normalize().unwrap_or_else(|| up.any_orthonormal_vector());
        let usual = (up.cross(along) + 0.5 * along - 0.5 * up).normalize();
        let start = camera.from.and_then(|from| (towards - from).try_normalize()).or(camera.direction).unwrap_or(usual);
        let pixel = 2.0 * (camera.angle / 2.0).tan() / f64::from(height);
        let axes = |turns: f64| {
            let right = Some(start.cross(up)).filter(|right| right.length() > 1e-6).map_or(along, DVec3::normalize);
            [start, right, right.cross(start)].map(|axis| DQuat::from_axis_angle(up, TAU * turns) * axis)
        };
        let needed = |[forward, right, up]: [DVec3; 3]| {
            let for_corner = |arm: DVec3| {
                (DVec2::new(arm.dot(right), arm.dot(up)).abs() * 2.0 / (room * pixel)).max_element() - arm.dot(forward)
            };
            focus.corners().map(|corner| for_corner(corner - towards)).into_iter().fold(0.0, f64::max)
        };
        let fitting = || {
            (0..if camera.orbit.is_some() { 36 } else { 1 })
                .map(|n| needed(axes(f64::from(n) / 36.0)))
                .fold(0.0, f64::max)
        };
        let distance =
            camera.from.map(|from| from.distance(towards)).filter(|&distance| distance > 0.0).unwrap_or_else(fitting);
        let [forward, right, up] = axes(camera.orbit.map_or(0.0, |period| (time / period).fract()));
        Self { eye: towards - distance * forward, forward, right, up, pixel: pixel / camera.zoom, distance }
    }
}
