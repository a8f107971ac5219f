//! A wind tunnel round a mesh: the case that it comes to, and how far its forces can be trusted.

use std::path::PathBuf;

use glam::{DQuat, DVec3, EulerRot};

use super::summary::Summary;
use crate::case::{MeshFile, Side};
use crate::error::{Error, Result};
use crate::geometry::{self, Bounds};
use crate::words::{number, significant};

/// The name of the body in the case.
pub const BODY: &str = "body";

/// The room round the body, in units of its width: the square root of its frontal box.
const UPSTREAM: f64 = 2.0;
const DOWNSTREAM: f64 = 4.5;
const ASIDE: f64 = 1.8;
/// With two levels or more, room upstream and aside costs little, and there is this much more of it.
const ROOMIER: f64 = 1.6;
/// The boxes of the finest level and the next ones: how far they reach round the body and behind it, in widths.
/// Level 1 always reaches as far behind as the last.
const WAKES: [(f64, f64); 3] = [(0.05, 0.4), (0.3, 1.6), (0.6, 3.5)];
/// By default, level 0 is left with at least this many cells across the body, and there are at most this many more.
const COARSEST_ACROSS: f64 = 4.0;
const MOST_LEVELS: f64 = 4.0;
/// A `cells` above this is the whole grid's, not the body's length.
const MOST_ALONG: u64 = 4096;
/// Above these, a figure is called rough.
const BLOCKAGE: f64 = 0.05;
const UNCERTAINTY: f64 = 0.03;
const CELLS_ACROSS: f64 = 32.0;

pub struct Tunnel {
    pub mesh: PathBuf,
    pub scale: f64,
    pub speed: f64,
    pub density: f64,
    pub viscosity: f64,
    /// The face that the wind blows towards, and the one that is up.
    pub downwind: Side,
    pub up: Side,
    /// Degrees nose up, and degrees about the up axis.
    pub angle: f64,
    pub yaw: f64,
    /// The gap to a ground that moves with the wind, if there is one.
    pub ground: Option<f64>,
    /// Along the body's longest side or, if large, in all.
    pub cells: u64,
    /// The levels of refinement, if not as many as suit the cells.
    pub levels: Option<u32>,
    /// That of the coefficients, if not the frontal one.
    pub area: Option<f64>,
    /// How many times the wind crosses the tunnel.
    pub passes: f64,
}

/// The sizes that were chosen.
pub struct Layout {
    pub case: String,
    /// The finest.
    cell: f64,
    levels: u32,
    /// The refined boxes with their levels.
    wakes: Vec<(Bounds, u32)>,
    /// The body's extent, the side of the square with its frontal box's area, and the tunnel's section.
    size: DVec3,
    width: f64,
    section: f64,
    reynolds: f64,
    has_frontal_area: bool,
}

fn vector(value: DVec3) -> String {
    format!("[{}]", value.to_array().map(|part| significant(part, 12)).join(", "))
}

/// `bounds` with each side moved out by what `room` gives for it.
fn widened(bounds: Bounds, room: impl Fn(Side) -> f64) -> Bounds {
    let [below, above] = [false, true].map(|high| DVec3::from_array([0, 1, 2].map(|axis| room(Side::new(axis, high)))));
    Bounds { min: bounds.min - below, max: bounds.max + above }
}

impl Tunnel {
    fn file(&self) -> Result<MeshFile> {
        self.mesh.to_str().and_then(MeshFile::built_in).unwrap_or_else(|| Ok(MeshFile::Disk(self.mesh.clone())))
    }

    /// `across` is the number of the finest cells across the body.
    fn levels_for(&self, across: f64) -> u32 {
        self.levels.unwrap_or((across / COARSEST_ACROSS).log2().clamp(0.0, MOST_LEVELS) as u32)
    }

    fn room(&self, body: Bounds, width: f64, levels: u32) -> Bounds {
        let roomy = if levels > 1 { ROOMIER * width } else { width };
        widened(body, |side| match self.ground {
            _ if side == self.downwind => (DOWNSTREAM * width).max(body.size()[side.axis()]),
            _ if side == self.downwind.opposite() => UPSTREAM * roomy,
            Some(gap) if side == self.up.opposite() => gap,
            Some(_) if side == self.up => 1.7 * ASIDE * roomy,
            _ => ASIDE * roomy,
        })
    }

    fn wakes(&self, body: Bounds, width: f64, levels: u32) -> Vec<(Bounds, u32)> {
        let wake = |((round, behind), level): ((f64, f64), u32)| {
            let behind = if level == 1 { WAKES[2].1 } else { behind };
            (widened(body, |side| width * if side == self.downwind { behind } else { round }), level)
        };
        WAKES.into_iter().zip((1..=levels).rev()).map(wake).collect()
    }

    /// The smallest finest cell for which the whole grid has no more than `self.cells`.
    fn cell_for_count(&self, body: Bounds, width: f64) -> f64 {
        let count = |cell: f64| {
            let levels = self.levels_for(width / cell);
            let (room, side) = (self.room(body, width, levels), |level: u32| cell * f64::from(1 << (levels - level)));
            // Ghosts and whole blocks add about six cells on each side.
            let of_wake =
                |(wake, level): (Bounds, u32)| (wake.grown(DVec3::splat(6.0 * side(level))).intersection(room), level);
            let boxes = self.wakes(body, width, levels).into_iter().map(of_wake).chain([(room, 0)]);
            boxes.map(|(bounds, level)| (bounds.size() / side(level)).element_product()).sum::<f64>()
        };
        let cells = (0..2000).map(|n| width * 1e-6 * 1.01f64.powi(n));
        cells.into_iter().find(|&cell| count(cell) <= self.cells as f64).unwrap_or(width)
    }

    pub fn lay_out(&self) -> Result<Layout> {
        let (wind, up) = (self.downwind.normal().as_dvec3(), self.up.normal().as_dvec3());
        if self.downwind.axis() == self.up.axis() {
            return Err(Error::input("the wind blows along the up axis").help("give another --direction or --up"));
        }
        let (file, name) = (self.file()?, self.mesh.to_string_lossy());
        // The mesh keeps its own coordinates, and turns about its middle.
        let (low, high) = geometry::extent(&file, &name, |point| point * self.scale)?;
        let turn = DQuat::from_axis_angle(up, self.yaw.to_radians())
            * DQuat::from_axis_angle(up.cross(wind), self.angle.to_radians());
        let shift = (low + high) / 2.0 - turn * ((low + high) / 2.0);
        let (low, high) = if turn == DQuat::IDENTITY {
            (low, high)
        } else {
            geometry::extent(&file, &name, |point| turn * (point * self.scale) + shift)?
        };
        let (size, length) = (high - low, (high - low).dot(wind.abs()));
        if self.ground.is_some_and(|gap| gap <= -size.dot(up.abs())) {
            return Err(
                Error::input("the ground lies above the whole body").help("--ground takes the gap below it, in metres")
            );
        }
        let across = size * (1.0 - wind.abs());
        let width = (across + wind.abs()).element_product().sqrt().max(0.15 * size.max_element());

        let body = Bounds { min: low, max: high };
        let cell = if self.cells <= MOST_ALONG {
            size.max_element() / self.cells as f64
        } else {
            self.cell_for_count(body, width)
        };
        let cell: f64 = significant(cell, 4).parse().unwrap_or(cell);
        let levels = self.levels_for(width / cell);
        let (room, coarse) = (self.room(body, width, levels), cell * f64::from(1 << levels));
        let cells = (room.size() / coarse).round().max(DVec3::ONE);
        // The ground stays where it is when the box is rounded to whole cells.
        let lean = if self.ground.is_some() { (1.0 - up) / 2.0 } else { DVec3::splat(0.5) };
        let min = room.min + lean * (room.size() - cells * coarse);
        let section = (cells * coarse * (1.0 - wind.abs()) + wind.abs()).element_product();
        let reference_length = length.max(width);
        let mut layout = Layout {
            case: String::new(),
            cell,
            levels,
            wakes: self.wakes(body, width, levels),
            size,
            width,
            section,
            has_frontal_area: self.area.is_none(),
            reynolds: self.speed * reference_length / self.viscosity,
        };
        layout.case = self.case(&layout, (min, cells * coarse), (turn, shift), (low + high) / 2.0)?;
        Ok(layout)
    }

    fn case(
        &self,
        layout: &Layout,
        (min, size): (DVec3, DVec3),
        (turn, shift): (DQuat, DVec3),
        middle: DVec3,
    ) -> Result<String> {
        let (wind, up) = (self.downwind.normal().as_dvec3(), self.up.normal().as_dvec3());
        let Self { speed, density, viscosity, scale, .. } = self;
        let stream = format!(
            "[{}]",
            wind.to_array().map(|part| ["\"-speed\"", "0", "\"speed\""][(part + 1.0) as usize]).join(", ")
        );
        let [x, y, z] = (middle + wind * (layout.size.dot(wind.abs()) + layout.width) / 2.0)
            .to_array()
            .map(|part| significant(part, 6));
        let puff = format!("0.1*exp(-8*((x - {x})^2 + (y - {y})^2 + (z - {z})^2)/{}^2)", number(layout.width));
        let start = wind
            .to_array()
            .map(|part| format!("\"speed*{}\"", if part == 0.0 { puff.clone() } else { part.to_string() }));
        let start = format!("[{}]", start.join(", "));
        let face = |side: Side| {
            let kind = match side {
                _ if side == self.downwind => "Outlet".into(),
                _ if side == self.downwind.opposite() => format!("Inlet(velocity: {stream})"),
                _ if side == self.up.opposite() && self.ground.is_some() => format!("Wall(velocity: {stream})"),
                _ => format!("FarField(velocity: {stream})"),
            };
            format!("            {side:?}: {kind},\n")
        };
        let path = match self.file()? {
            MeshFile::Disk(path) => std::path::absolute(path).ok(),
            MeshFile::BuiltIn(_) => Some(self.mesh.clone()),
        };
        let path = path.and_then(|path| ron::to_string(&path.to_str()?).ok());
        let path = path.ok_or_else(|| Error::input("the mesh's path is not valid Unicode").help("rename it"))?;
        let (z, y, x) = turn.to_euler(EulerRot::ZYX);
        let (rotate, translate) =
            (vector(DVec3::new(x, y, z).map(|angle| (angle.to_degrees() * 1e9).round() / 1e9)), vector(shift));
        let (pass, length) = (size.dot(wind.abs()), layout.reynolds * viscosity / speed);
        // In creeping flow, viscosity crosses the tunnel sooner than the wind does.
        let pass = significant(pass * (0.05 * pass * speed / viscosity).min(1.0), 4);
        let numerics = if layout.reynolds > 1000.0 { "        numerics: (lattice_speed: 0.075),\n" } else { "" };
        let (faces, max, cell) =
            (Side::ALL.map(face).concat(), vector(min + size), layout.cell * f64::from(1 << layout.levels));
        let wake = |(Bounds { min, max }, level): &(Bounds, u32)| {
            let [min, max] = [min, max].map(|corner| format!("[{}]", corner.to_array().map(number).join(", ")));
            format!("            (min: {min}, max: {max}, level: {level}),\n")
        };
        let refine = match layout.levels {
            0 => String::new(),
            level => format!(
                "        refine: (near_bodies: (level: {level}), boxes: [\n{}        ]),\n",
                layout.wakes.iter().map(wake).collect::<String>()
            ),
        };
        let area = self.area.map_or(String::new(), |area| format!("area: {area:?}, "));
        let side = format!("normal: {}, through: {}", vector(wind.cross(up).abs()), vector(middle));
        let top = format!("normal: {}, through: {}", vector(up.abs()), vector(middle));
        let (passes, min, length, width, drag, lift) =
            (self.passes, vector(min), number(length), number(layout.width), vector(wind), vector(up));
        Ok(format!(
            r#"// A wind tunnel, as `eddyline tunnel` laid it out.
Case(
    format: 1,
    parameters: {{"speed": {speed:?}, "passes": {passes:?}, "pass": "{pass}/speed"}},
    domain: (min: {min}, max: {max}, cell: {cell:?}),
    model: Flow(
        fluid: (density: {density:?}, viscosity: {viscosity:?}),
        reference: (speed: "speed", length: {length}, {area}drag: {drag}, lift: {lift}),
        boundaries: {{
{faces}        }},
        bodies: {{"{BODY}": (shape: Mesh(path: {path}, scale: {scale:?}, rotate: {rotate}, translate: {translate}))}},
        // A puff across the wake, so that a symmetric body does not keep a symmetric one.
        initial: (velocity: {start}, pressure: 0),
{numerics}{refine}    ),
    run: (until: "passes*pass", average_from: "min(passes/2, 1)*pass"),
    output: (
        images: {{
            "speed": Slice(field: Speed, every: "pass/10", {side}, range: [0, "1.5*speed"]),
            "vorticity": Slice(field: Vorticity, every: "pass/10", {top}, range: ["-8*speed/{width}", "8*speed/{width}"]),
            "pressure": Slice(field: Pressure, {side}),
            "wake": View(isosurface: (field: QCriterion, color: Speed), bodies: (color: Pressure)),
        }},
        fields: (names: [Velocity, Pressure, QCriterion, Solid]),
        surfaces: (),
    ),
)
"#
        ))
    }
}

impl Layout {
    /// What the body's size and the grid already show.
    pub fn describe(&self) -> String {
        let sides = self.size.to_array().map(number).join(" x ");
        let doubt =
            if self.size.max_element() > 100.0 { "; if the file is in millimetres, add --scale 0.001" } else { "" };
        format!(
            "the body is {sides} m, with {} cells along its longest side{doubt}",
            (self.size.max_element() / self.cell).round()
        )
    }

    /// The reasons, if any, for which the forces are rough.
    pub fn doubts(&self, summary: &Summary) -> Vec<String> {
        let quantity = |name: &str| summary.quantity(&format!("{BODY}.{name}")).unwrap_or(0.0);
        let (blockage, across) = (self.blockage(summary), self.width / self.cell);
        let (uncertainty, y_plus) = (quantity("cd.uncertainty") / quantity("cd.mean").abs(), quantity("y_plus.mean"));
        let drift = (quantity("cd.max") - quantity("cd.min")) / quantity("cd.mean").abs();
        let percent = |share: f64| significant(100.0 * share, 2);
        let doubts = [
            (
                blockage > BLOCKAGE,
                format!(
                    "the body blocks {}% of the tunnel, which raises its drag by about twice that",
                    percent(blockage)
                ),
            ),
            (
                across < CELLS_ACROSS,
                format!(
                    "the body is only {} cells across; raise --cells until the forces stop changing",
                    significant(across, 2)
                ),
            ),
            (
                y_plus > 5.0,
                format!(
                    "the boundary layer is not resolved (y+ is about {}), so where the flow leaves a rounded surface is uncertain",
                    significant(y_plus, 2)
                ),
            ),
            (
                uncertainty > UNCERTAINTY,
                format!("the mean drag is uncertain by {}%; raise --passes", percent(uncertainty)),
            ),
            (
                quantity("cd.frequency") == 0.0 && drift > UNCERTAINTY,
                format!("the drag still drifts, by {}% while it is averaged; raise --passes", percent(drift)),
            ),
        ];
        doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| doubt.1).collect()
    }

    /// Where the frontal area is not reported, that of the frontal box stands in.
    pub fn blockage(&self, summary: &Summary) -> f64 {
        let frontal = summary.quantity(&format!("{BODY}.reference_area")).filter(|_| self.has_frontal_area);
        frontal.unwrap_or(self.width.powi(2)) / self.section
    }
}
