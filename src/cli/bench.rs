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

fn line(row: &Row) -> [String; 11] {
    let [mlups, copy, traffic] = [row.mlups, row.copy_mlups, row.gb_per_s].map(|value| words::significant(value, 3));
    [
        row.name.clone(),
        row.cells.to_string(),
        mlups,
        format!("{:.0}%", 100.0 * row.spread),
        copy,
        format!("{:.2}", row.share_of_copy),
        row.share_of_box.map_or(String::new(), |share| format!("{share:.2}")),
        traffic,
        format!("{:.0}", row.bytes_moved),
        format!("{:.2}", row.bytes_per_cell),
        format!("{:.2}", row.setup_seconds),
    ]
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let &Arguments { size, lattice, collision, storage, rounds, outputs, json, .. } = arguments;
    if Launch::is_distributed() {
        return Err(
            Error::input("`bench` does not run under MPI").help("start it alone; `--adapters 0,1` times a shared box")
        );
    }
    let numerics = (lattice.is_some() || collision.is_some() || storage.is_some()).then(|| {
        let collision = collision.unwrap_or(Collision::Bgk);
        Numerics(lattice.unwrap_or(collision.lattices(3)[0]), collision, storage.unwrap_or(Storage::F32))
    });
    let adapter = Adapter::choose(arguments.adapter.first())?;
    messages::note_software(&adapter);
    // Larger than any cache, and small enough to end in seconds.
    let sizes = [[4096, 256], [1024, 96]][usize::from(adapter.is_software)].map(|suited| size.unwrap_or(suited));
    // A gas costs up to a thousand times as much, and is bound by arithmetic.
    let gas_sizes =
        [[1024, 64], [128, 16]][usize::from(adapter.is_software)].map(|most| size.unwrap_or(most).min(most));
    let only = arguments.only.clone();
    let adapters = arguments.adapter.all();
    let rows = bench::measure(
        &Settings { sizes, rounds: rounds.into(), gas_sizes, numerics, only, outputs, adapters },
        &messages::note,
    )?;
    if json {
        say!("{:#}", serde_json::json!(rows));
        return Ok(Outcome::Done);
    }
    let heading =
        ["case", "cells", "MLUPS", "spread", "copy", "of copy", "of box", "GB/s", "B moved", "B stored", "set-up s"];
    let table = messages::table([heading.map(String::from)].into_iter().chain(rows.iter().map(line)));
    say!("{} ({})\n{table}", adapter.name, adapter.details);
    for (name, share) in rows.iter().filter_map(|row| Some((&row.name, row.regrid_share?))) {
        say!("{name}: regridding takes {:.1}% of a run", 100.0 * share);
    }
    for (name, costs) in rows.iter().filter_map(|row| Some((&row.name, row.costs.as_ref()?))) {
        let [share, slice, view] = [100.0 * costs.sampling_share, costs.slice_steps, costs.view_steps]
            .map(|value| words::significant(value, 2));
        say!("{name}: the history takes {share}% of a run, a 1080p slice {slice} steps and a 3D view {view}");
        say!("a checkpoint and a field take {} of the host's memory", words::bytes(costs.host_bytes as f64));
    }
    Ok(Outcome::Done)
}
