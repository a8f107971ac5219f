//! A wall of the domain that slides, blows or sucks: bounce-back with the momentum of the wall.

use super::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use crate::error::Result;

pub const RULE: FaceRule =
    FaceRule { priority: Priority::MovingWall, links: LinkTreatment::SetInPairs, kernel: Some(kernel) };

fn kernel(_: &FaceSetting) -> Result<FaceKernel> {
    Ok(FaceKernel { template: "moving_wall", ..FaceKernel::default() })
}
