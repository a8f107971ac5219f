//! The case file of a tunnel.

use glam::{DVec3, EulerRot};

use super::body::TunnelBody;
use super::duration::{self, CERTAINTY, EARLIEST_END, LATEST_END, START_UP};
use super::grid::{RefinedBox, TunnelGrid};
use super::{BODY, Tunnel};
use crate::case::{MeshFile, Side};
use crate::error::{Error, Result};
use crate::words::{number, significant};

fn vector(value: DVec3) -> String {
    format!("[{}]", value.to_array().map(|part| significant(part, 12)).join(", "))
}

fn boundaries(tunnel: &Tunnel) -> String {
    let component = |direction: f64| match direction {
        0.0 => "0",
        ..0.0 => "\"-speed\"",
        _ => "\"speed\"",
    };
    let stream = format!("[{}]", tunnel.wind().to_array().map(component).join(", "));
    let face = |side: Side| {
        let kind = match tunnel.ground {
            Some(ground) if Some(side) == tunnel.floor() && ground.moves => format!("Wall(velocity: {stream})"),
            _ if Some(side) == tunnel.floor() => "Wall".into(),
            _ if Some(side) == tunnel.symmetry_plane() => "Symmetry".into(),
            _ if side == tunnel.downwind => "Outlet".into(),
            _ if side == tunnel.downwind.opposite() => format!("Inlet(velocity: {stream})"),
            _ => format!("FarField(velocity: {stream})"),
        };
        format!("            {side:?}: {kind},\n")
    };
    Side::ALL.map(face).concat()
}

fn shape(tunnel: &Tunnel, body: &TunnelBody) -> Result<String> {
    let path = match &body.file {
        MeshFile::Disk(path) => std::path::absolute(path).ok(),
        MeshFile::BuiltIn(_) => Some(tunnel.mesh.clone()),
    };
    let path = path.and_then(|path| ron::to_string(&path.to_str()?).ok());
    let path = path.ok_or_else(|| Error::input("the mesh's path is not valid Unicode").help("rename it"))?;
    let (z, y, x) = body.rotation.to_euler(EulerRot::ZYX);
    let rotate = vector(DVec3::new(x, y, z).map(|angle| (angle.to_degrees() * 1e9).round() / 1e9));
    Ok(format!(
        "Mesh(path: {path}, scale: {:?}, rotate: {rotate}, translate: {})",
        body.scale,
        vector(body.translation)
    ))
}

/// The wind, with a Gaussian perturbation across the wake that breaks its symmetry. The perturbation has no component
/// through a plane of symmetry.
fn initial_velocity(tunnel: &Tunnel, body: &TunnelBody) -> String {
    let center = body.bounds.center() + tunnel.wind() * (body.length + body.width) / 2.0;
    let [x, y, z] = center.to_array().map(|part| significant(part, 12));
    let perturbation = format!("0.1*exp(-8*((x - {x})^2 + (y - {y})^2 + (z - {z})^2)/{}^2)", number(body.width));
    let component = |axis: usize| {
        if axis == tunnel.downwind.axis() {
            format!("\"speed*{}\"", tunnel.wind()[axis])
        } else if tunnel.is_half && axis == tunnel.side_axis() {
            "0".into()
        } else {
            format!("\"speed*{perturbation}\"")
        }
    };
    format!("[{}]", [0, 1, 2].map(component).join(", "))
}

fn refine(grid: &TunnelGrid) -> String {
    if grid.levels == 0 {
        return String::new();
    }
    let mut text = format!("        refine: (near_bodies: (level: {}), boxes: [\n", grid.levels);
    for RefinedBox { bounds, level } in &grid.boxes {
        text += &format!("            (min: {}, max: {}, level: {level}),\n", vector(bounds.min), vector(bounds.max));
    }
    text + "        ]),\n"
}

/// The parts of the case that say how long it runs.
struct Timing {
    parameters: String,
    run: String,
    /// The time between pictures.
    frame: &'static str,
}

fn timing(tunnel: &Tunnel, body: &TunnelBody, grid: &TunnelGrid) -> Timing {
    let tunnel_length = grid.domain_bounds().size()[tunnel.downwind.axis()];
    let time_for =
        |length: f64| format!("{}/speed", number(length * duration::viscous_shortening(tunnel, tunnel_length)));
    match tunnel.passes {
        Some(passes) => Timing {
            parameters: format!(r#""passes": {passes:?}, "pass": "{}""#, time_for(tunnel_length)),
            run: r#"until: "passes*pass", average_from: "min(passes/2, 1)*pass""#.into(),
            frame: "pass/10",
        },
        None => Timing {
            parameters: format!(
                r#""transit": "{}", "start_up": {START_UP}, "earliest": {EARLIEST_END}, "latest": {LATEST_END}, "certainty": {CERTAINTY}"#,
                time_for(duration::convective_length(body))
            ),
            run: format!(
                r#"
        until: "latest*transit",
        average_from: "start_up*transit",
        certain: (series: "{BODY}.cd", within: "certainty", after: "earliest*transit"),
    "#
            ),
            frame: "transit/2",
        },
    }
}

pub fn write(tunnel: &Tunnel, body: &TunnelBody, grid: &TunnelGrid) -> Result<String> {
    let Tunnel { speed, density, viscosity, .. } = tunnel;
    let Timing { parameters, run, frame } = timing(tunnel, body, grid);
    let min = vector(grid.domain_bounds().min);
    let max = vector(grid.domain_bounds().max);
    let cell = grid.coarse_cell();
    let length = number(body.reference_length());
    let width = number(body.width);
    let area = tunnel.area.map_or(String::new(), |area| format!("area: {area:?}, "));
    let drag = vector(tunnel.wind());
    let lift = vector(tunnel.up.normal().as_dvec3());
    let faces = boundaries(tunnel);
    let shape = shape(tunnel, body)?;
    let start = initial_velocity(tunnel, body);
    let numerics = duration::lattice_speed(tunnel, body)
        .map_or(String::new(), |speed| format!("        numerics: (lattice_speed: {speed}),\n"));
    let refine = refine(grid);
    let mut middle = body.bounds.center();
    if tunnel.is_half {
        middle[tunnel.side_axis()] += grid.cell / 2.0;
    }
    let plane = |axis: usize| format!("normal: {}, through: {}", vector(DVec3::AXES[axis]), vector(middle));
    let side = plane(tunnel.side_axis());
    let top = plane(tunnel.up.axis());
    Ok(format!(
        r#"// A wind tunnel from `eddyline tunnel`.
Case(
    format: 1,
    parameters: {{"speed": {speed:?}, {parameters}}},
    domain: (min: {min}, max: {max}, cell: {cell:?}),
    model: Flow(
        fluid: (density: {density:?}, viscosity: {viscosity:?}),
        reference: (speed: "speed", length: {length}, {area}drag: {drag}, lift: {lift}),
        boundaries: {{
{faces}        }},
        bodies: {{"{BODY}": (shape: {shape})}},
        // A puff across the wake, so that a symmetric body does not keep a symmetric one.
        initial: (velocity: {start}, pressure: 0),
{numerics}{refine}    ),
    run: ({run}),
    output: (
        images: {{
            "speed": Slice(field: Speed, every: "{frame}", {side}, range: [0, "1.5*speed"]),
            "vorticity": Slice(field: Vorticity, every: "{frame}", {top}, range: ["-8*speed/{width}", "8*speed/{width}"]),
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
