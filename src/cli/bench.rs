//! `eddyline bench`

use std::fmt::Debug;

use clap::Args;

use super::{AdapterArgument, Outcome, messages};
use crate::case::{Collision, LatticeName, Storage};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::run::bench::{self, Row, Settings};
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
    /// f32 or f16 [default: f32]. With this or either of the two above, only `Flow` is measured
    #[arg(long, value_parser = one_of(Storage::ALL))]
    storage: Option<Storage>,
    /// Measure only the box and the rows with this in their name
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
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

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let &Arguments { size, lattice, collision, storage, json, .. } = arguments;
    let has_gas = lattice.is_none() && collision.is_none() && storage.is_none();
    let (collision, storage) = (collision.unwrap_or(Collision::Bgk), storage.unwrap_or(Storage::F32));
    let lattice = lattice.unwrap_or(collision.lattices(3)[0]);
    let adapter = Adapter::choose(arguments.adapter.adapter.as_deref())?;
    messages::note_software(&adapter);
    // Far larger than any cache, and small enough to end in seconds.
    let suited = [[4096, 256], [1448, 128]][usize::from(adapter.is_software)][lattice.dimensions() - 2];
    // A gas costs up to a thousand times as much, and is bound by arithmetic.
    let gas_sizes =
        [[1024, 64], [192, 16]][usize::from(adapter.is_software)].map(|most| size.unwrap_or(most).min(most));
    let (size, gas_sizes) = (size.unwrap_or(suited), has_gas.then_some(gas_sizes));
    let rows = bench::measure(&Settings {
        size,
        lattice,
        collision,
        storage,
        gas_sizes,
        only: arguments.only.clone(),
        adapter: arguments.adapter.adapter.clone(),
    })?;
    if json {
        say!("{:#}", serde_json::json!(rows));
        return Ok(Outcome::Done);
    }
    let line = |row: &Row| {
        let [mlups, copy, traffic] =
            [row.mlups, row.copy_mlups, row.gb_per_s].map(|value| words::significant(value, 3));
        let [of_copy, of_box, bytes] =
            [row.mlups / row.copy_mlups, row.share_of_box, row.bytes_per_cell].map(|v| format!("{v:.2}"));
        let regrid = row.regrid_share.map_or(String::new(), |share| format!("{:.1}%", 100.0 * share));
        [row.name.clone(), row.cells.to_string(), mlups, copy, of_copy, of_box, traffic, bytes, regrid]
    };
    let heading = ["case", "cells", "MLUPS", "copy MLUPS", "of copy", "of box", "GB/s", "bytes/cell", "regridding"]
        .map(String::from);
    say!(
        "{} ({})\n{}",
        adapter.name,
        adapter.details,
        messages::table([heading].into_iter().chain(rows.iter().map(line)))
    );
    for (name, costs) in rows.iter().filter_map(|row| Some((&row.name, row.costs.as_ref()?))) {
        let [share, slice, view] = [100.0 * costs.sampling_share, costs.slice_steps, costs.view_steps]
            .map(|value| words::significant(value, 2));
        say!("{name}: the history takes {share}% of a run, a 1080p slice {slice} steps and a 3D view {view}");
        say!("a checkpoint and a field take {} of the host's memory", words::bytes(costs.host_bytes as f64));
    }
    Ok(Outcome::Done)
}
