//! Refuses a grid that does not fit in the memory of the device or of the host.

use super::devices::Sharing;
use crate::case::{Domain, Problem};
use crate::error::Result;
use crate::geometry::BLOCK;
use crate::gpu::{self, Gpu};
use crate::{models, words};

/// Positions along an axis must be exact in f32, to half a cell.
const MOST_CELLS_ALONG: u32 = 1 << 22;
/// The host's two bit masks for each cell, while bodies are voxelised.
const HOST_BYTES_PER_CELL: f64 = 0.3;
/// The host's tables for each block of a refined grid.
const HOST_BYTES_PER_BLOCK: f64 = 1300.0;
/// The free memory that is assumed if the system does not report it.
const ASSUMED_HOST_BYTES: u64 = 1 << 36;

/// An amount of memory that grows with the grid.
struct Demand {
    cells: f64,
    bytes_per_cell: f64,
    /// The number of ranks that it is divided among.
    ranks: usize,
}

/// The cell with which a grid that has `needed` these bytes would fit the `free` ones.
fn fitting_cell(domain: &Domain, needed: f64, free: f64) -> String {
    // A tenth is left for the driver and the output, and 6% of the cell for rounding it to two digits.
    words::significant(1.06 * domain.cell * (needed / (0.9 * free)).powf(1.0 / domain.dimensions as f64), 2)
}

/// Refuses a solver that fits `gpu` without its lists, but not with them. Some drivers would keep the rest in the
/// host's memory, and the run would crawl.
pub fn check_built(problem: &Problem, gpu: &Gpu) -> Result<()> {
    let Some(free) = gpu.exceeded_capacity() else { return Ok(()) };
    let needed = gpu.allocated() as f64;
    let fault = format!(
        "gives a grid that needs {} of memory with its lists of walls and transfers; {} has {} free",
        words::bytes(needed),
        gpu.adapter.name,
        words::bytes(free as f64)
    );
    let remedy = format!("`cell: {}` would fit", fitting_cell(&problem.domain, needed, free as f64));
    Err(problem.place.key("domain").key("cell").error(fault, remedy))
}

/// Checks one rank's demand on the memory of `owner`. `available` returns how many of the bytes asked for are free.
fn check(
    problem: &Problem,
    demand: Demand,
    owner: &str,
    hint: Option<&str>,
    available: impl Fn(u64) -> u64,
) -> Result<()> {
    let place = problem.place.key("domain").key("cell");
    let domain = &problem.domain;
    let needed = demand.bytes_per_cell * demand.cells / demand.ranks as f64;
    let free = available(needed as u64) as f64;
    if free + 1.0 < needed {
        let fitting_cell = fitting_cell(domain, needed, free);
        let cells = words::number(demand.cells);
        let needed = words::bytes(needed);
        let free = words::bytes(free);
        let hint = hint.map_or(String::new(), |hint| format!("; {hint}"));
        let remedy = format!("`cell: {fitting_cell}` would fit{hint}");
        let fault = match demand.ranks {
            1 => format!("gives {cells} cells, which need {needed} of memory; {owner} has {free} free"),
            _ => format!("gives a grid of which one part needs {needed} of memory; {owner} has {free} free for it"),
        };
        return Err(place.error(fault, remedy));
    }
    if domain.on_finest_level().cells.max_element() > MOST_CELLS_ALONG {
        let fault = format!("gives more than {MOST_CELLS_ALONG} cells along one axis");
        return Err(place.error(fault, "use a larger cell"));
    }
    Ok(())
}

/// Checks that `gpu` can hold its parts of `cells`.
pub fn check_device(problem: &Problem, cells: f64, ranks: usize, sharing: Sharing, gpu: &Gpu) -> Result<()> {
    if !sharing.is_first {
        return Ok(());
    }
    let parts = sharing.ranks as u64;
    let (bytes_per_cell, hint) = models::memory_per_cell(problem);
    check(problem, Demand { cells, bytes_per_cell, ranks }, &gpu.adapter.name, hint, |wanted| {
        gpu.room_for(wanted.saturating_mul(parts)) / parts
    })
}

/// Checks that the host can hold what one rank needs to set up `cells`. The ranks on a host get equal parts of it.
pub fn check_host(problem: &Problem, cells: f64, ranks: usize, ranks_on_host: usize) -> Result<()> {
    let free = gpu::free_host_memory().unwrap_or(ASSUMED_HOST_BYTES) / ranks_on_host as u64;
    let domain = &problem.domain;
    let mut demands = vec![Demand { cells: domain.wanted_cells, bytes_per_cell: HOST_BYTES_PER_CELL, ranks }];
    if domain.finest > 0 {
        let cells_per_block = f64::from(BLOCK.pow(domain.dimensions as u32));
        demands.push(Demand { cells, bytes_per_cell: HOST_BYTES_PER_BLOCK / cells_per_block, ranks: 1 });
    }
    let mut hint = None;
    if let Some((bytes_per_cell, model_hint)) = models::host_memory_per_cell(problem) {
        demands.push(Demand { cells, bytes_per_cell, ranks: 1 });
        hint = model_hint;
    }
    for demand in demands {
        check(problem, demand, "the host", hint, |wanted| wanted.min(free))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Case;
    use crate::comm::Communicator;
    use crate::gpu::{Adapter, Limits};

    #[test]
    fn parts_on_one_gpu_share_its_memory() {
        fn sharing(comm: &Communicator) -> Result<Sharing> {
            Sharing::of(&Adapter::choose(None)?, comm)
        }
        let comm = Communicator::of_threads(2, |comm| {
            assert!(!sharing(comm)?.is_first);
            comm.receive(0)?;
            Ok(())
        });
        let shared = sharing(&comm).unwrap();
        assert!(shared.is_first && shared.ranks == 2);

        let text = "Case(format: 1, domain: (min: [0, 0], max: [100, 100], cell: 1), run: (steps: 1),
            model: Flow(fluid: (density: 1, viscosity: 1), reference: (speed: 1)))";
        let problem = Case::parse(text).unwrap().problem().unwrap();
        // Half of the cells take 180 kB.
        let gpu = Gpu::dry(Limits { memory: Some(250_000), ..Limits::DESKTOP });
        assert!(check_device(&problem, 1e4, 2, Sharing::ALONE, &gpu).is_ok());
        assert!(check_device(&problem, 1e4, 2, shared, &gpu).is_err());
    }
}
