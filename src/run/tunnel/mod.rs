//! A wind tunnel round a mesh: from the options of `eddyline tunnel` to a case.

mod body;
mod case_text;
mod duration;
mod grid;
mod sizing;

use std::path::{Path, PathBuf};

use glam::DVec3;

use self::body::TunnelBody;
use self::grid::TunnelGrid;
use crate::case::{Case, Side};
use crate::error::{Error, Result};
use crate::output::CHECKPOINT;
use crate::words::{number, percent, significant};

/// The name of the body in the case.
pub const BODY: &str = "body";

/// A half model gets a warning if more than this fraction of the surface has no mirror image.
const NEARLY_SYMMETRIC: f64 = 0.002;
/// A half model is refused above this fraction. The test `a_half_model_is_cut_in_the_middle_and_must_be_symmetric`
/// guards both limits.
const ASYMMETRIC: f64 = 0.05;
/// The Reynolds number above which the floor's boundary layer is turbulent. It is the usual value for a flat plate.
const TRANSITION: f64 = 5e5;

#[derive(Clone, Copy)]
pub struct Ground {
    /// The distance below the lowest point of the body.
    pub gap: f64,
    /// Whether it moves with the wind.
    pub moves: bool,
}

/// How fine the grid is to be.
#[derive(Clone, Copy)]
pub enum Resolution {
    /// The finest cells along the body's longest side.
    Along(u64),
    /// The cells of the whole grid.
    Cells(u64),
    /// The cell updates in a run of the usual length.
    Updates(f64),
}

pub struct Tunnel {
    pub mesh: PathBuf,
    /// Metres per unit of the file. By default it is as the file says, or 1.
    pub scale: Option<f64>,
    pub speed: f64,
    pub density: f64,
    pub viscosity: f64,
    /// The side of the domain that the wind blows towards.
    pub downwind: Side,
    /// The side of the domain that is up.
    pub up: Side,
    /// The angle of attack in degrees, nose up.
    pub angle: f64,
    /// The rotation about the up axis, in degrees.
    pub yaw: f64,
    pub ground: Option<Ground>,
    /// Whether a plane of symmetry cuts the body along the wind and the up axis.
    pub is_half: bool,
    pub resolution: Resolution,
    /// The levels of refinement, if not as many as suit the cells.
    pub levels: Option<u32>,
    /// The reference area of the coefficients. By default it is the frontal area.
    pub area: Option<f64>,
    /// How many times the wind crosses the tunnel, if the run is not to end by the certainty of its drag.
    pub passes: Option<f64>,
}

/// The case file of a tunnel, with what the user is told about it.
pub struct TunnelCase {
    pub text: String,
    /// Remarks on the body's size, its resolution and the floor.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Tunnel {
    fn wind(&self) -> DVec3 {
        self.downwind.normal().as_dvec3()
    }

    /// The axis of the side force.
    fn side_axis(&self) -> usize {
        3 - self.downwind.axis() - self.up.axis()
    }

    fn floor(&self) -> Option<Side> {
        self.ground.map(|_| self.up.opposite())
    }

    fn symmetry_plane(&self) -> Option<Side> {
        self.is_half.then(|| Side::new(self.side_axis(), false))
    }

    pub fn build_case(&self) -> Result<TunnelCase> {
        if self.downwind.axis() == self.up.axis() {
            return Err(Error::input("the wind blows along the up axis").help("give another --direction or --up"));
        }
        if self.is_half && self.yaw != 0.0 {
            return Err(Error::input("the flow round a yawed body is not symmetric").help("drop --symmetry or --yaw"));
        }
        let body = TunnelBody::load(self)?;
        if self.ground.is_some_and(|ground| ground.gap <= -body.size()[self.up.axis()]) {
            let remedy = "--ground takes the gap below it, in metres";
            return Err(Error::input("the ground lies above the whole body").help(remedy));
        }
        let mut warnings = Vec::new();
        if self.is_half {
            warnings.extend(self.check_symmetry(&body)?);
        }
        let grid = sizing::choose(self, &body, &mut warnings);
        let mut notes = vec![describe_body(&body, &grid)];
        notes.extend(self.describe_floor(&body, &grid));
        Ok(TunnelCase { text: case_text::write(self, &body, &grid)?, notes, warnings })
    }

    /// Refuses a body that is far from symmetric, and gives a warning for one that is nearly so.
    fn check_symmetry(&self, body: &TunnelBody) -> Result<Option<String>> {
        let asymmetry = body.asymmetry(self.side_axis());
        let axis = crate::words::AXES[self.side_axis()];
        let plane = format!("{axis} = {}", significant(body.bounds.center()[self.side_axis()], 6));
        let fault = format!("{} of the body's surface has no mirror image in the plane {plane}", percent(asymmetry));
        if asymmetry > ASYMMETRIC {
            return Err(Error::input(fault).help("drop --symmetry, or check --direction and --up"));
        }
        Ok((asymmetry > NEARLY_SYMMETRIC).then(|| format!("{fault}; the half at higher {axis} stands for both")))
    }

    /// A note on the boundary layer of a fixed floor, as on a flat plate that starts at the inlet: δ = 5 x / √Re_x if
    /// it is laminar, and δ = 0.37 x / Re_x^0.2 if it is turbulent.
    fn describe_floor(&self, body: &TunnelBody, grid: &TunnelGrid) -> Option<String> {
        if self.ground?.moves {
            return None;
        }
        let inlet = self.downwind.opposite();
        let run_up = (grid::face(grid.domain_bounds(), inlet) - grid::face(body.bounds, inlet)).abs();
        let reynolds = self.speed * run_up / self.viscosity;
        let thickness = run_up * if reynolds > TRANSITION { 0.37 * reynolds.powf(-0.2) } else { 5.0 / reynolds.sqrt() };
        Some(format!(
            "the floor starts {} m ahead of the body, where a flat plate's boundary layer would be {} m thick",
            significant(run_up, 3),
            significant(thickness, 2)
        ))
    }
}

fn describe_body(body: &TunnelBody, grid: &TunnelGrid) -> String {
    let sides = body.size().to_array().map(number).join(" x ");
    let longest = body.size().max_element();
    let hint = match body.stated_unit {
        _ if longest > 100.0 => "; if the file is in millimetres, add --scale 0.001".into(),
        Some(unit) => format!("; the file says that it is in {}, and --scale overrides that", unit.name),
        None => String::new(),
    };
    format!("the body is {sides} m, with {} cells along its longest side{hint}", (longest / grid.cell).round())
}

/// The case at `saved`, if release 1 of eddyline wrote it and left a checkpoint. No options give its grid any more, so
/// the run resumes with that case. Its fluid, reference, boundaries and bodies must be those of `wanted`.
pub fn release_1_case(saved: &Path, wanted: &Case, remedy: &str) -> Result<Option<Case>> {
    const TITLE: &str = "A wind tunnel, as `eddyline tunnel` laid it out.";
    const SAME: [&str; 4] = ["model.fluid", "model.reference", "model.boundaries", "model.bodies"];
    if !saved.with_file_name(CHECKPOINT).exists() {
        return Ok(None);
    }
    let Some(earlier) = Case::load(saved).ok().filter(|case| case.title() == TITLE) else { return Ok(None) };
    wanted.check_against(&earlier.fingerprint(&SAME)?, "when the run began", &SAME, remedy)?;
    Ok(Some(earlier))
}
