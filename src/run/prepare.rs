//! From a case to the point of running it: every check that needs no time step.

use std::sync::Arc;

use super::devices::{self, RankPlacement};
use super::schedule::Schedule;
use super::{oscillation, precision, statistics, time_history};
use crate::case::{Case, Expectation, Problem};
use crate::comm::Communicator;
use crate::error::{ErrorKind, Result};
use crate::geometry::BLOCK;
use crate::gpu::{self, Gpu};
use crate::models;
use crate::solvers::Plan;
use crate::{output, words};

/// Positions along an axis must be exact in f32, to half a cell.
const MOST_CELLS_ALONG: u32 = 1 << 22;
/// The host's two masks of a cell, while bodies are laid on the grid.
const HOST_BYTES_PER_CELL: f64 = 0.3;
/// Its tables for a block of a refined grid.
const HOST_BYTES_PER_BLOCK: f64 = 1300.0;

pub struct Prepared {
    pub problem: Problem,
    pub plan: Box<dyn Plan>,
    pub schedule: Schedule,
    /// A missing device is reported last, so that a case can be checked on any machine.
    pub gpu: Result<Arc<Gpu>>,
    /// Those of all parts.
    adapters: Vec<String>,
    /// A warning about going on from a checkpoint.
    pub resume_warning: Option<String>,
    /// Those about expressions that lose their digits.
    precision_warnings: Vec<String>,
}

/// Refuses a grid that needs more than `room` gives of the bytes it is asked for, if it is shared among `parts`.
fn check_memory(
    problem: &Problem,
    (cells, per_cell, parts): (f64, f64, usize),
    owner: &str,
    hint: Option<&str>,
    room: impl Fn(u64) -> u64,
) -> Result<()> {
    let place = problem.place.key("domain").key("cell");
    let domain = &problem.domain;
    let needed = per_cell * cells / parts as f64;
    let free = room(needed as u64) as f64;
    if free + 1.0 < needed {
        // A tenth is left for the driver and the output, and more for rounding to two digits.
        let fitting = 1.06 * domain.cell * (needed / (0.9 * free)).powf(1.0 / domain.dimensions as f64);
        let cells = words::number(cells);
        let needed = words::bytes(needed);
        let free = words::bytes(free);
        let hint = hint.map_or(String::new(), |hint| format!("; {hint}"));
        let remedy = format!("`cell: {}` would fit{hint}", words::significant(fitting, 2));
        let fault = match parts {
            1 => format!("gives {cells} cells, which need {needed} of memory; {owner} has {free} free"),
            _ => format!("gives a grid of which one part needs {needed} of memory; {owner} has {free} free for it"),
        };
        return Err(place.error(fault, remedy));
    }
    if domain.on_finest_level().cells.max_element() > MOST_CELLS_ALONG {
        return Err(
            place.error(format!("gives more than {MOST_CELLS_ALONG} cells along one axis"), "use a larger cell")
        );
    }
    Ok(())
}

fn check_host_memory(problem: &Problem, cells: f64, [parts, on_machine]: [usize; 2]) -> Result<()> {
    let free = gpu::free_host_memory().unwrap_or(1 << 36);
    let domain = &problem.domain;
    let of_blocks =
        (domain.finest > 0).then(|| (cells, HOST_BYTES_PER_BLOCK / f64::from(BLOCK.pow(domain.dimensions as u32)), 1));
    let (of_nodes, hint) =
        models::host_memory_per_cell(problem).map_or((None, None), |(bytes, hint)| (Some((cells, bytes, 1)), hint));
    let mut needs = [(domain.wanted_cells, HOST_BYTES_PER_CELL, parts)].into_iter().chain(of_blocks).chain(of_nodes);
    needs.try_for_each(|need| {
        check_memory(problem, need, "the host", hint, |wanted| wanted.min(free / on_machine as u64))
    })
}

pub fn plan_without_device(problem: &Problem) -> Result<Box<dyn Plan>> {
    models::plan(problem, &Communicator::SINGLE, &mut |cells| check_host_memory(problem, cells, [1, 1]))
}

/// A part's plan and its device, and the name of each part's adapter.
type Planned = (Box<dyn Plan>, Result<Arc<Gpu>>, Vec<String>);

/// Every part of `comm` does this together.
pub fn plan_on(problem: &Problem, comm: &Communicator, placement: &RankPlacement) -> Result<Planned> {
    let open = || Ok(Arc::new(Gpu::open(&placement.adapter()?)?.on_ranks(comm)));
    let mut opened: Option<Result<Arc<Gpu>>> = None;
    let plan = models::plan(problem, comm, &mut |cells| {
        match opened.get_or_insert_with(open) {
            Ok(gpu) => {
                let (per_cell, hint) = models::memory_per_cell(problem);
                check_memory(problem, (cells, per_cell, comm.size), &gpu.adapter.name, hint, |wanted| {
                    gpu.room_for(wanted)
                })?;
            }
            Err(error) if error.kind() == ErrorKind::Input || !comm.is_single() => return Err(error.clone()),
            Err(_) => {}
        }
        check_host_memory(problem, cells, [comm.size, placement.on_machine()])
    })?;
    let gpu = opened.unwrap_or_else(open);
    gpu.iter().filter(|_| !comm.is_single()).try_for_each(|gpu| plan.suits(gpu.limits()))?;
    let names = comm.all_gather(gpu.as_ref().map_or("none found", |gpu| &gpu.adapter.name).as_bytes())?;
    Ok((plan, gpu, names.iter().map(|name| String::from_utf8_lossy(name).into_owned()).collect()))
}

impl Prepared {
    /// On one adapter.
    pub fn new(problem: Problem, adapter: Option<&str>) -> Result<Self> {
        Self::on_ranks(problem, (Communicator::SINGLE, RankPlacement::alone(adapter)))
    }

    /// On all of `adapters`, or all ranks of MPI. `problem` comes from `case`.
    pub fn on_adapters(case: &Case, problem: Problem, adapters: &[String]) -> Result<Self> {
        let comm = devices::start_ranks(case, &problem, adapters)?;
        Self::on_ranks(problem, comm)
    }

    fn on_ranks(problem: Problem, (comm, placement): (Communicator, RankPlacement)) -> Result<Self> {
        let (plan, gpu, adapters) = plan_on(&problem, &comm, &placement)?;
        let series = time_history::columns(plan.description());
        let mut known: Vec<String> =
            series.iter().flat_map(|name| statistics::names(name)).chain(series.clone()).collect();
        known.extend(plan.description().constants.iter().map(|constant| constant.0.clone()));
        known.extend(plan.description().oscillations.iter().flat_map(|series| oscillation::names(series)));
        known.extend(output::quantity_names(&problem.output, &problem.domain));
        for Expectation { quantity, at, place, .. } in &problem.expectations {
            let (kind, known) = if at.is_some() { ("series", &series) } else { ("quantity", &known) };
            if !known.contains(quantity) {
                return Err(place.error(format!("is not a {kind} of this case"), words::suggest(quantity, known)));
            }
        }
        if let Some(certain) = problem.run.certain.as_ref().filter(|certain| !series.contains(&certain.series)) {
            return Err(certain.place.error("is not a series of this case", words::suggest(&certain.series, &series)));
        }
        let schedule = Schedule::new(&problem, plan.description())?;
        let precision_warnings = precision::check(&problem, plan.description().time_step, schedule.likely_steps)?;
        Ok(Self { problem, plan, schedule, gpu, adapters, resume_warning: None, precision_warnings })
    }

    pub fn warnings(&self) -> Vec<String> {
        let of_case = self.plan.description().warnings.iter().chain(&self.precision_warnings);
        of_case.chain(&self.schedule.warning).chain(&self.resume_warning).cloned().collect()
    }

    /// About how many cell updates the run takes.
    pub fn updates(&self) -> f64 {
        self.schedule.likely_steps as f64 * self.plan.description().cell_counts.updates as f64
    }

    /// The names of the adapters, with a count for those that several parts have.
    fn adapters(&self) -> String {
        let counted =
            |same: &[String]| if same.len() > 1 { format!("{} x {}", same.len(), same[0]) } else { same[0].clone() };
        self.adapters.chunk_by(|a, b| a == b).map(counted).collect::<Vec<_>>().join(", ")
    }

    /// The set-up, as (label, text).
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let domain = &self.problem.domain;
        let description = self.plan.description();
        let sides: Vec<String> = domain.cells.to_array()[..domain.dimensions].iter().map(u32::to_string).collect();
        let memory = models::memory_per_cell(&self.problem).0 * description.cell_counts.stored as f64;
        let mut early = String::from(if self.problem.run.steady.is_some() { ", or until steady" } else { "" });
        if let Some(certain) = &self.problem.run.certain {
            early += &format!(", or until the mean of {} is certain", certain.series);
        }
        let steps = self.schedule.steps;
        let varies = description.chooses_steps;
        let end = words::number(steps as f64 * description.time_step);
        let (about, at_first) = if varies { ("about ", " at first; it follows the solution") } else { ("", "") };
        let is_open_ended = self.problem.run.until.is_none() && self.problem.run.steps.is_none();
        let about = if is_open_ended { "at most " } else { about };
        let sides = sides.join(" x ");
        let uniform = words::number(domain.on_finest_level().wanted_cells);
        let cells = match domain.finest {
            0 => format!("{} ({sides}), each {} across", domain.count(), words::number(domain.cell)),
            _ => {
                format!(
                    "{}, refined from {sides}; the finest everywhere would be {uniform}",
                    description.cell_counts.cells
                )
            }
        };
        let (cells, memory) = self.plan.size().map_or((cells, memory), |(nodes, bytes)| (nodes, bytes as f64));
        let mut facts = vec![
            ("cells", cells),
            ("memory", format!("about {}", words::bytes(memory))),
            ("time step", format!("{}{at_first}", words::number(description.time_step))),
            ("steps", format!("{about}{steps}, to t = {end}{early}")),
        ];
        facts.extend(description.facts.iter().cloned());
        facts.push(("adapter", self.adapters()));
        facts
    }
}
