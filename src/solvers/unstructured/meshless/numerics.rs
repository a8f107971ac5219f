//! The length of a link and the time step, which the cloud leaves free, and the warnings about them.

use std::f64::consts::SQRT_2;

use super::cloud::wall_point_count;
use crate::case::Meshless;
use crate::error::Result;
use crate::geometry::plane::Cloud;
use crate::words;

/// The default link, in spacings. A diagonal link is then just under half a spacing, so all but a few links use their
/// own point's stencil.
/// Guarded by `every_face_holds_a_channel_flow`.
const DEFAULT_LINK: f64 = 0.35;
/// The highest reference speed in lattice units that the default time step gives. A lower one compresses the fluid
/// less, and takes more steps.
/// It is a Mach number of 0.09. Guarded by `a_force_drives_the_analytic_flow_round_an_annulus`.
const DEFAULT_LATTICE_SPEED: f64 = 0.05;
/// A higher reference speed in lattice units earns a warning. It is a Mach number of 0.26, at which the stagnation
/// pressure is 1.7% too high.
const HIGH_LATTICE_SPEED: f64 = 0.15;
/// Sound may grow once the lattice's speed times the widest spacing exceeds this many viscosities.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const HIGH_REYNOLDS: f64 = 100.0;
/// The default time step aims at this fraction of [`HIGH_REYNOLDS`]. A wider margin takes a longer step, and so a
/// higher relaxation time, which is held between 1 and 2.
/// Guarded by `long_a_graded_cloud_gives_the_drag_of_schaefer_and_turek`.
const REYNOLDS_MARGIN: f64 = 0.8;
/// The longest link that a case may give, in spacings on the walls. A longer one would leave the stencil of its wall
/// point further behind.
/// Guarded by `a_cloud_that_cannot_work_is_refused`.
const MAX_WALL_LINK: f64 = 1.2;

pub struct MeshlessNumerics {
    /// The length of a link along an axis.
    pub link: f64,
    pub time_step: f64,
    pub tau_minus_half: f64,
    /// The reference speed in lattice units.
    pub lattice_speed: f64,
    /// The Reynolds number of the widest spacing, at the speed of a link in a step.
    spacing_reynolds: f64,
}

/// The length of a link along an axis. No link of an inner point may reach a wall.
pub fn link_of(meshless: &Meshless, cloud: &Cloud) -> Result<f64> {
    let on_walls = wall_point_count(cloud);
    let min_spacing = cloud.spacings.iter().copied().fold(f64::INFINITY, f64::min);
    let wanted = meshless.link.unwrap_or(DEFAULT_LINK * min_spacing);
    let gaps = (on_walls..cloud.points().len()).filter_map(|point| {
        let gap = cloud.outline.nearest(cloud.points()[point], SQRT_2 * wanted)?.distance;
        Some((point, gap))
    });
    let place = meshless.liquid.place.key("numerics").key("link");
    if let Some((point, gap)) = gaps.min_by(|(_, a), (_, b)| a.total_cmp(b)) {
        let longest = 0.99 * gap / SQRT_2;
        if meshless.link.is_none() {
            return Ok(longest);
        }
        let remedy = format!("make it at most {}", words::significant(longest, 3));
        return Err(place.error(format!("lets a diagonal link of {} reach a wall", cloud.name_of(point)), remedy));
    }
    if meshless.link.is_some() && cloud.spacings[..on_walls].iter().any(|&spacing| wanted > MAX_WALL_LINK * spacing) {
        return Err(place.error("is longer than the spacing on the walls", "shorten it, or leave it out"));
    }
    Ok(wanted)
}

impl MeshlessNumerics {
    /// `speed` is the reference speed.
    pub fn new(meshless: &Meshless, link: f64, max_spacing: f64, speed: f64) -> Self {
        let viscosity = meshless.liquid.viscosity;
        let step_at_tau = |tau: f64| (tau - 0.5) * link * link / (3.0 * viscosity);
        let time_step = if let Some(tau) = meshless.relaxation_time {
            step_at_tau(tau)
        } else if let Some(lattice_speed) = meshless.lattice_speed {
            lattice_speed * link / speed
        } else {
            // A slower lattice keeps sound from growing where the points are furthest apart.
            let damping_step = link * max_spacing / (REYNOLDS_MARGIN * HIGH_REYNOLDS * viscosity);
            damping_step.max(step_at_tau(1.0)).min(step_at_tau(2.0)).min(DEFAULT_LATTICE_SPEED * link / speed)
        };
        Self {
            link,
            time_step,
            tau_minus_half: 0.5 * time_step / step_at_tau(1.0),
            lattice_speed: speed * time_step / link,
            spacing_reynolds: link / time_step * max_spacing / viscosity,
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.spacing_reynolds > HIGH_REYNOLDS {
            warnings.push(format!(
                "at the lattice's speed, the widest spacing has a Reynolds number of {}; above {HIGH_REYNOLDS}, sound may grow: make that spacing smaller, or the time step longer",
                words::significant(self.spacing_reynolds, 2)
            ));
        }
        if self.lattice_speed > HIGH_LATTICE_SPEED {
            warnings.push(format!(
                "the lattice speed is {}, at which the fluid will compress: shorten the link or the time step",
                words::significant(self.lattice_speed, 2)
            ));
        }
        warnings
    }

    pub fn facts(&self) -> [(&'static str, String); 2] {
        let tau = words::number(0.5 + self.tau_minus_half);
        [
            ("Mach number", format!("{} on the lattice", words::number(self.lattice_speed * 3f64.sqrt()))),
            ("relaxation time", format!("{tau} steps, with links of {}", words::number(self.link))),
        ]
    }
}
