//! `eddyline tunnel`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::{AdapterArgument, Outcome, messages};
use crate::case::{Case, Side, examples};
use crate::error::Result;
use crate::formats::files;
use crate::gpu::{Adapter, Gpu};
use crate::output::CASE;
use crate::run::tunnel::{self, BODY, Ground, Resolution, Tunnel};
use crate::run::{RunOptions, Status, Summary};
use crate::words;

/// A `--cells` above this is the whole grid's, not the body's length.
const MOST_ALONG: u64 = 4096;
/// The default work on a software adapter, in cell updates: a run that ends within minutes.
const SOFTWARE_UPDATES: f64 = 2.5e9;
/// The default grid on a GPU, if it fits: a run that ends within minutes.
const GPU_CELLS: u64 = 40_000_000;
/// The device memory that is allowed for a cell, with room for the walls and the output.
const BYTES_PER_CELL: u64 = 100;

#[derive(Clone, Copy, ValueEnum)]
enum Fluid {
    Air,
    Water,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Floor {
    Fixed,
    Moving,
}

#[derive(Args)]
pub struct Arguments {
    /// An STL, OBJ, PLY, OFF, 3MF or glTF file, gzipped or not; or a built-in one such as example:car.stl
    mesh: PathBuf,
    /// The speed of the wind
    #[arg(long, value_name = "M_PER_S", value_parser = positive, allow_negative_numbers = true)]
    speed: f64,
    /// Metres per unit of the file; 0.001 for millimetres [default: as the file says, or 1]
    #[arg(long, value_name = "S", value_parser = positive)]
    scale: Option<f64>,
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
    /// Put a ground under the body, touching it or this far below
    #[arg(long, value_name = "GAP_M", num_args = 0..=1, default_missing_value = "0", value_parser = finite)]
    ground: Option<f64>,
    /// Whether the ground stands still or moves with the wind; it implies --ground [default: moving]
    #[arg(long, value_enum)]
    floor: Option<Floor>,
    /// Run half of a symmetric body, cut along the wind and the up axis. The loads are those of the whole
    #[arg(long)]
    symmetry: bool,
    /// The area in the coefficients, such as a wing's planform [default: the frontal area]
    #[arg(long, value_name = "M2", value_parser = positive)]
    area: Option<f64>,
    /// How many times the wind crosses the tunnel [default: until the mean drag is certain]
    #[arg(long, value_name = "N", value_parser = positive)]
    passes: Option<f64>,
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
    let value = finite(text)?;
    if value > 1e-30 { Ok(value) } else { Err("give a positive number") }
}

fn axis(text: &str) -> Result<Side, &'static str> {
    let axis = words::AXES.iter().position(|name| text.trim_start_matches(['+', '-']).eq_ignore_ascii_case(name));
    axis.map(|axis| Side::new(axis, !text.starts_with('-'))).ok_or("give x, -x, y, -y, z or -z")
}

/// The default resolution for `adapter`. If that is missing, the run itself reports it, after any fault of the mesh.
fn resolution_to_suit(adapter: Option<&str>) -> Resolution {
    match Adapter::choose(adapter).and_then(|adapter| Gpu::open(&adapter)) {
        Ok(gpu) if !gpu.adapter.is_software => {
            Resolution::Cells(gpu.room_for(GPU_CELLS * BYTES_PER_CELL) / BYTES_PER_CELL)
        }
        _ => Resolution::Updates(SOFTWARE_UPDATES),
    }
}

impl Arguments {
    fn tunnel(&self) -> Tunnel {
        let (density, viscosity) = match self.fluid {
            Fluid::Air => (1.204, 1.516e-5),
            Fluid::Water => (998.2, 1.004e-6),
        };
        let resolution = match self.cells {
            Some(cells @ ..=MOST_ALONG) => Resolution::Along(cells),
            Some(cells) => Resolution::Cells(cells),
            None => resolution_to_suit(self.adapter.first()),
        };
        let has_ground = self.ground.is_some() || self.floor.is_some();
        let ground = Ground { gap: self.ground.unwrap_or(0.0), moves: self.floor != Some(Floor::Fixed) };
        Tunnel {
            mesh: self.mesh.clone(),
            scale: self.scale,
            speed: self.speed,
            density: self.density.unwrap_or(density),
            viscosity: self.viscosity.unwrap_or(viscosity),
            downwind: self.direction,
            up: self.up.unwrap_or(if self.direction.axis() == 2 { Side::YMax } else { Side::ZMax }),
            angle: self.angle,
            yaw: self.yaw,
            ground: has_ground.then_some(ground),
            is_half: self.symmetry,
            resolution,
            levels: self.levels,
            area: self.area,
            passes: self.passes,
        }
    }

    fn folder(&self) -> PathBuf {
        let mesh = files::without_gz(&self.mesh);
        let stem = mesh.file_stem().unwrap_or_default().to_string_lossy();
        self.out.clone().unwrap_or_else(|| Path::new("out").join(stem.trim_start_matches(examples::MESH_PREFIX)))
    }
}

fn run(arguments: &Arguments, mut case: Case, out: &Path) -> Result<Summary> {
    let saved = out.join(CASE);
    let remedy = format!("give the options that it began with, or use `eddyline run {} --resume`", saved.display());
    if arguments.resume {
        if let Some(earlier) = tunnel::release_1_case(&saved, &case, &remedy)? {
            messages::note(format_args!("an earlier version laid this tunnel out: its grid in {CASE} stays"));
            case = earlier;
        }
        // Set it explicitly, or the value from an earlier `run --set` would hold.
        if let Some(passes) = arguments.passes {
            case.set("passes", passes)?;
        }
    }
    let options = RunOptions {
        resume: arguments.resume,
        out: Some(out.to_owned()),
        overwrite: arguments.overwrite,
        adapters: arguments.adapter.all(),
        warns_in_laminar_flow: true,
        ..RunOptions::default()
    };
    super::run::with_progress(&case, &options, true).map_err(|error| {
        if arguments.resume && error.to_string().contains("at the checkpoint") { error.help(remedy) } else { error }
    })
}

fn say_loads(tunnel: &Tunnel, summary: &Summary) -> Result<()> {
    let area = summary.quantity(&format!("{BODY}.reference_area")).unwrap_or(0.0);
    let unit_force = tunnel.density * tunnel.speed.powi(2) * area / 2.0;
    let mut rows = Vec::new();
    for (name, coefficient) in [("drag", "cd"), ("lift", "cl"), ("side force", "cs")] {
        let series = format!("{BODY}.{coefficient}");
        let force = super::run::mean(summary, &series, unit_force).unwrap_or_default();
        let value = super::run::mean(summary, &series, 1.0).unwrap_or_default();
        rows.push([name.to_owned(), format!("{force} N"), format!("{coefficient} {value}")]);
    }
    let table = messages::table(rows);
    say!("{table}");
    say!(
        "on {} area of {} m²{}",
        if tunnel.area.is_some() { "the given" } else { "a frontal" },
        words::number(area),
        summary.blockage.map_or(String::new(), |ratio| format!(", with {} blockage", words::percent(ratio)))
    );
    super::run::say_caveats(summary, &table)
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let tunnel = arguments.tunnel();
    let tunnel_case = tunnel.build_case()?;
    for note in &tunnel_case.notes {
        messages::note(note);
    }
    messages::warn(&tunnel_case.warnings);
    if arguments.print {
        say!("{}", tunnel_case.text.trim_end());
        return Ok(Outcome::Done);
    }
    let out = arguments.folder();
    let summary = run(arguments, Case::from_text(Path::new("tunnel"), &tunnel_case.text)?, &out)?;
    say!("{}", super::run::ending(&summary));
    if summary.status == Status::Interrupted {
        return Ok(Outcome::Interrupted);
    }
    say_loads(&tunnel, &summary)?;
    say!("results are in {}; edit its case.ron to go further", out.display());
    Ok(Outcome::Done)
}
