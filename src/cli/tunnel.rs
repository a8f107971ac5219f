//! `eddyline tunnel`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::{AdapterArgument, Outcome, messages};
use crate::case::{Case, Side, examples};
use crate::error::{Error, Result};
use crate::gpu::{Adapter, Gpu};
use crate::output::CASE;
use crate::run::tunnel::{BODY, Tunnel};
use crate::run::{RunOptions, Status};
use crate::words;

/// Grids that end within minutes on a software adapter, and on a GPU.
const SOFTWARE_CELLS: u64 = 200_000;
const GPU_CELLS: u64 = 40_000_000;
/// With room for the walls and the output.
const BYTES_PER_CELL: u64 = 100;

#[derive(Clone, Copy, ValueEnum)]
enum Fluid {
    Air,
    Water,
}

#[derive(Args)]
pub struct Arguments {
    /// An STL or OBJ file, or a built-in one such as example:car.stl
    mesh: PathBuf,
    /// The speed of the wind
    #[arg(long, value_name = "M_PER_S", value_parser = positive, allow_negative_numbers = true)]
    speed: f64,
    /// Metres per unit of the file; 0.001 for millimetres
    #[arg(long, value_name = "S", default_value = "1", value_parser = positive)]
    scale: f64,
    /// Cells along the body's longest side or, above 4096, in the whole tunnel [default: to suit the adapter]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(4..))]
    cells: Option<u64>,
    /// Levels of refinement round the body and its wake; 0 for a uniform grid [default: to suit the cells]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=8))]
    levels: Option<u32>,
    /// The fluid, at 20 °C
    #[arg(long, value_enum, default_value = "air")]
    fluid: Fluid,
    /// Another density, in kg/m³
    #[arg(long, value_parser = positive)]
    density: Option<f64>,
    /// Another kinematic viscosity, in m²/s
    #[arg(long, value_parser = positive)]
    viscosity: Option<f64>,
    /// Where the wind blows to: x, -x, y, -y, z or -z
    #[arg(long, value_name = "AXIS", default_value = "x", value_parser = axis, allow_hyphen_values = true)]
    direction: Side,
    /// Which way is up, and so the direction of lift [default: z, or y if the wind is along z]
    #[arg(long, value_name = "AXIS", value_parser = axis, allow_hyphen_values = true)]
    up: Option<Side>,
    /// The angle of attack, nose up
    #[arg(long, value_name = "DEGREES", default_value = "0", value_parser = finite, allow_negative_numbers = true)]
    angle: f64,
    /// A turn about the up axis
    #[arg(long, value_name = "DEGREES", default_value = "0", value_parser = finite, allow_negative_numbers = true)]
    yaw: f64,
    /// Put a ground that moves with the wind under the body, touching it or this far below
    #[arg(long, value_name = "GAP_M", num_args = 0..=1, default_missing_value = "0", value_parser = finite)]
    ground: Option<f64>,
    /// The area in the coefficients, such as a wing's planform [default: the frontal area]
    #[arg(long, value_name = "M2", value_parser = positive)]
    area: Option<f64>,
    /// How many times the wind crosses the tunnel
    #[arg(long, value_name = "N", default_value = "2.5", value_parser = positive)]
    passes: f64,
    /// The folder for the results [default: out/<mesh name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results of an earlier run in that folder
    #[arg(long)]
    overwrite: bool,
    /// Go on from the checkpoint in that folder. The other options must be as they were, but for --passes
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Print the case, and do not run it
    #[arg(long)]
    print: bool,
    #[command(flatten)]
    adapter: AdapterArgument,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.abs() < 1e30).ok_or("give a number, as 1.5")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    Some(finite(text)?).filter(|&value| value > 1e-30).ok_or("give a positive number")
}

fn axis(text: &str) -> Result<Side, &'static str> {
    let axis = words::AXES.iter().position(|name| text.trim_start_matches(['+', '-']).eq_ignore_ascii_case(name));
    axis.map(|axis| Side::new(axis, !text.starts_with('-'))).ok_or("give x, -x, y, -y, z or -z")
}

/// With no adapter, the run itself reports that, after any fault of the mesh.
fn cells_to_suit(adapter: Option<&str>) -> u64 {
    match Adapter::choose(adapter).and_then(|adapter| Gpu::open(&adapter)) {
        Ok(gpu) if !gpu.adapter.is_software => gpu.room_for(GPU_CELLS * BYTES_PER_CELL) / BYTES_PER_CELL,
        _ => SOFTWARE_CELLS,
    }
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let &Arguments { speed, scale, direction, angle, yaw, ground, passes, overwrite, .. } = arguments;
    let (density, viscosity, sound) = match arguments.fluid {
        Fluid::Air => (1.204, 1.516e-5, 343.0),
        Fluid::Water => (998.2, 1.004e-6, 1482.0),
    };
    let tunnel = Tunnel {
        mesh: arguments.mesh.clone(),
        density: arguments.density.unwrap_or(density),
        viscosity: arguments.viscosity.unwrap_or(viscosity),
        downwind: direction,
        up: arguments.up.unwrap_or(if direction.axis() == 2 { Side::YMax } else { Side::ZMax }),
        cells: arguments.cells.unwrap_or_else(|| cells_to_suit(arguments.adapter.first())),
        levels: arguments.levels,
        area: arguments.area,
        scale,
        speed,
        angle,
        yaw,
        ground,
        passes,
    };
    let layout = tunnel.lay_out()?;
    messages::note(layout.describe());
    if arguments.print {
        say!("{}", layout.case.trim_end());
        return Ok(Outcome::Done);
    }
    let stem = arguments.mesh.file_stem().unwrap_or_default().to_string_lossy();
    let out =
        arguments.out.clone().unwrap_or_else(|| Path::new("out").join(stem.trim_start_matches(examples::MESH_PREFIX)));
    let mut case = Case::from_text(Path::new("tunnel"), &layout.case)?;
    if arguments.resume {
        // Or the value that an earlier `run --set` gave would hold.
        case.set("passes", passes)?;
    }
    let explain = |error: Error| match arguments.resume && error.to_string().contains("at the checkpoint") {
        true => error.help(format!(
            "give the options that it began with, or use `eddyline run {} --resume`",
            out.join(CASE).display()
        )),
        false => error,
    };
    let summary = super::run::with_progress(
        &case,
        &RunOptions {
            resume: arguments.resume,
            out: Some(out.clone()),
            overwrite,
            adapters: arguments.adapter.all(),
            ..RunOptions::default()
        },
        true,
    )
    .map_err(explain)?;
    say!("{}", super::run::ending(&summary));
    if summary.status == Status::Interrupted {
        return Ok(Outcome::Interrupted);
    }

    let area = summary.quantity(&format!("{BODY}.reference_area")).unwrap_or(0.0);
    let load = |(name, coefficient): (&str, &str)| {
        let mean = |scale: f64| super::run::mean(&summary, &format!("{BODY}.{coefficient}"), scale).unwrap_or_default();
        [
            name.to_owned(),
            format!("{} N", mean(tunnel.density * speed * speed * area / 2.0)),
            format!("{coefficient} {}", mean(1.0)),
        ]
    };
    say!("{}", messages::table([("drag", "cd"), ("lift", "cl"), ("side force", "cs")].map(load)));
    say!(
        "on {} area of {} m², with {}% blockage",
        if arguments.area.is_some() { "the given" } else { "a frontal" },
        words::number(area),
        words::significant(100.0 * layout.blockage(&summary), 2)
    );
    let mut doubts = layout.doubts(&summary);
    doubts.extend((speed > 0.3 * sound).then(|| {
        format!(
            "the wind is at Mach {}, and the fluid is taken as incompressible",
            words::significant(speed / sound, 2)
        )
    }));
    if !doubts.is_empty() {
        say!("These figures are rough:\n- {}", doubts.join("\n- "));
    }
    say!("results are in {}; edit its case.ron to go further", out.display());
    Ok(Outcome::Done)
}
