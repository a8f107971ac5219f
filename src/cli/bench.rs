//! `eddyline bench`

use std::fmt::Debug;

use clap::Args;

use super::{AdapterArgument, Outcome, messages};
use crate::case::{Collision, LatticeName, Storage};
use crate::comm::Launch;
use crate::error::{Error, Result};
use crate::gpu::Adapter;
use crate::run::bench::{self, Numerics, Row, Settings};
use crate::words;

#[derive(Args)]
pub struct Arguments {
    /// Cells along a side of the box [default: to suit the adapter]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(16..))]
    size: Option<u32>,
    /// D2Q9, D3Q15, D3Q19 or D3Q27 [default: the collision's own in 3D]
    #[arg(long, value_parser = one_of(LatticeName::ALL))]
    lattice: Option<LatticeName>,
    /// A collision, by its name in case files [default: Bgk]
    #[arg(long, value_parser = one_of(Collision::ALL))]
    collision: Option<Collision>,
    /// f32 or f16 [default: f32]. With this or either of the two above, the rows are a box, a tunnel, an immersed body and a refined grid
    #[arg(long, value_parser = one_of(Storage::ALL))]
    storage: Option<Storage>,
    /// Measure only the box and the rows with one of these in their name
    #[arg(long, value_name = "TEXT,...")]
    only: Option<String>,
    /// How many times each row is timed
    #[arg(long, value_name = "N", default_value = "5", value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Time the history, pictures and checkpoint of the tunnel too
    #[arg(long)]
    outputs: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    adapter: AdapterArgument,
}

/// A parser for the names of `choices`, in any case.
fn one_of<T: Copy + Debug, const N: usize>(choices: [T; N]) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let names = choices.map(|choice| format!("{choice:?}"));
        let found = names.iter().position(|name| name.eq_ignore_ascii_case(text));
        found.map(|index| choices[index]).ok_or_else(|| words::suggest(text, names))
    }
}

fn table_row(row: &Row) -> [String; 11] {
    [
        row.name.clone(),
        row.cells.to_string(),
        words::significant(row.mlups, 3),
        format!("{:.0}%", 100.0 * row.spread),
        words::significant(row.copy_mlups, 3),
        format!("{:.2}", row.share_of_copy),
        row.share_of_box.map_or(String::new(), |ratio| format!("{ratio:.2}")),
        words::significant(row.gb_per_s, 3),
        format!("{:.0}", row.bytes_moved),
        format!("{:.2}", row.bytes_per_cell),
        format!("{:.2}", row.setup_seconds),
    ]
}

impl Arguments {
    /// `None` unless a lattice, a collision or a storage is given.
    fn numerics(&self) -> Option<Numerics> {
        if self.lattice.is_none() && self.collision.is_none() && self.storage.is_none() {
            return None;
        }
        let collision = self.collision.unwrap_or(Collision::Bgk);
        let lattice = self.lattice.unwrap_or(collision.lattices(3)[0]);
        Some(Numerics { lattice, collision, storage: self.storage.unwrap_or(Storage::F32) })
    }

    fn settings(&self, adapter: &Adapter) -> Settings {
        Settings {
            numerics: self.numerics(),
            only: self.only.clone(),
            rounds: self.rounds.into(),
            outputs: self.outputs,
            adapters: self.adapter.all(),
            ..Settings::to_suit(adapter, self.size)
        }
    }
}

pub fn say_table(adapter: &Adapter, rows: &[Row]) -> Result<()> {
    let heading =
        ["case", "cells", "MLUPS", "spread", "copy", "of copy", "of box", "GB/s", "B moved", "B stored", "set-up s"];
    let table = messages::table([heading.map(String::from)].into_iter().chain(rows.iter().map(table_row)));
    say!("{} ({})\n{table}", adapter.name, adapter.details);
    for row in rows {
        if let Some(fraction) = row.regrid_share {
            say!("{}: the device waits for regridding in {:.1}% of a run", row.name, 100.0 * fraction);
        }
    }
    for row in rows {
        let Some(costs) = &row.costs else { continue };
        let percent = words::significant(100.0 * costs.sampling_share, 2);
        let slice = words::significant(costs.slice_steps, 2);
        let view = words::significant(costs.view_steps, 2);
        say!("{}: the history takes {percent}% of a run, a 1080p slice {slice} steps and a 3D view {view}", row.name);
        say!("a checkpoint and a field take {} of the host's memory", words::bytes(costs.host_bytes as f64));
        for (output, pause) in [("a checkpoint", &costs.checkpoint), ("a field", &costs.field)] {
            let size = words::bytes(pause.bytes as f64);
            let [seconds, bare] = [pause.seconds, pause.read_back_seconds].map(|time| words::significant(time, 2));
            say!("{output} of {size} stops the steps for {seconds} s; a bare read-back takes {bare} s");
        }
    }
    Ok(())
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    if Launch::is_distributed() {
        return Err(
            Error::input("`bench` does not run under MPI").help("start it alone; `--adapters 0,1` times a shared box")
        );
    }
    let adapter = Adapter::choose(arguments.adapter.first())?;
    messages::note_software(&adapter);
    let rows = bench::measure(&arguments.settings(&adapter), &messages::note)?;
    if arguments.json {
        say!("{:#}", serde_json::json!(rows));
    } else {
        say_table(&adapter, &rows)?;
    }
    Ok(Outcome::Done)
}
