//! Prepares a case for running: its plan, its device, its schedule, and every check that needs no stepping.

use std::sync::Arc;

use super::devices::{self, RankPlacement, Sharing};
use super::schedule::Schedule;
use super::{memory, oscillation, precision, statistics, time_history};
use crate::case::{Case, Expectation, Problem};
use crate::comm::Communicator;
use crate::error::{ErrorKind, Result};
use crate::gpu::Gpu;
use crate::models;
use crate::solvers::{Description, Plan};
use crate::{output, words};

const SHARED_GPU: &str = "some parts run on the same GPU, which is slower than one part on it: `eddyline adapters` lists \
    each GPU once";

/// A case that has passed its checks, ready for its solver to be built.
pub struct Prepared {
    pub problem: Problem,
    pub plan: Box<dyn Plan>,
    pub schedule: Schedule,
    /// A missing device is reported last, so that a case can be checked on any machine.
    pub gpu: Result<Arc<Gpu>>,
    /// The name of each rank's adapter.
    adapters: Vec<String>,
    /// A warning about resuming from a checkpoint.
    pub resume_warning: Option<String>,
    /// Warnings about expressions that lose their digits in f32, and about the devices.
    own_warnings: Vec<String>,
}

pub fn plan_without_device(problem: &Problem) -> Result<Box<dyn Plan>> {
    models::plan(problem, &Communicator::SINGLE, &mut |cells| memory::check_host(problem, cells, 1, 1))
}

/// One rank's plan and device.
pub struct RankPlan {
    pub plan: Box<dyn Plan>,
    pub gpu: Result<Arc<Gpu>>,
    /// The name of each rank's adapter.
    adapters: Vec<String>,
    /// Whether any two ranks run on one GPU.
    shares_a_gpu: bool,
}

/// Plans this rank's subdomain, and opens its device. Collective over `comm`.
pub fn plan_on(problem: &Problem, comm: &Communicator, placement: &RankPlacement) -> Result<RankPlan> {
    let open = || {
        let adapter = placement.adapter()?;
        let sharing = Sharing::of(&adapter, comm)?;
        Ok((Arc::new(Gpu::open(&adapter)?.on_ranks(comm)), sharing))
    };
    // The device is opened when its memory is first asked about.
    let mut opened: Option<Result<(Arc<Gpu>, Sharing)>> = None;
    let plan = models::plan(problem, comm, &mut |cells| {
        match opened.get_or_insert_with(open) {
            Ok((gpu, sharing)) => memory::check_device(problem, cells, comm.size, *sharing, gpu)?,
            Err(error) if error.kind() == ErrorKind::Input || !comm.is_single() => return Err(error.clone()),
            Err(_) => {}
        }
        memory::check_host(problem, cells, comm.size, placement.ranks_on_host())
    })?;
    let opened = opened.unwrap_or_else(open);
    let is_crowded = opened.as_ref().is_ok_and(|(gpu, sharing)| sharing.ranks > 1 && !gpu.adapter.is_software);
    let gpu = opened.map(|(gpu, _)| gpu);
    if !comm.is_single()
        && let Ok(gpu) = &gpu
    {
        plan.suits(gpu.limits())?;
    }
    let names = comm.all_gather(gpu.as_ref().map_or("none found", |gpu| &gpu.adapter.name).as_bytes())?;
    let adapters = names.iter().map(|name| String::from_utf8_lossy(name).into_owned()).collect();

    Ok(RankPlan { plan, gpu, adapters, shares_a_gpu: comm.any(is_crowded)? })
}

/// Refuses an expectation or a `certain` that names a quantity which the run will not have.
fn check_quantity_names(problem: &Problem, description: &Description) -> Result<()> {
    let series = time_history::columns(description);
    let mut quantities: Vec<String> = series.iter().flat_map(|name| statistics::names(name)).collect();
    quantities.extend(series.iter().cloned());
    quantities.extend(description.constants.iter().map(|(name, _)| name.clone()));
    quantities.extend(description.oscillations.iter().flat_map(|series| oscillation::names(series)));
    quantities.extend(output::quantity_names(&problem.output, &problem.domain));
    for Expectation { quantity, at, place, .. } in &problem.expectations {
        let (kind, known) = if at.is_some() { ("series", &series) } else { ("quantity", &quantities) };
        if !known.contains(quantity) {
            return Err(place.error(format!("is not a {kind} of this case"), words::suggest(quantity, known)));
        }
    }
    if let Some(certain) = &problem.run.certain
        && !series.contains(&certain.series)
    {
        return Err(certain.place.error("is not a series of this case", words::suggest(&certain.series, &series)));
    }
    Ok(())
}

impl Prepared {
    /// Prepares `problem`, which comes from `case`, on all of `adapters` or on all MPI ranks.
    pub fn on_adapters(case: &Case, problem: Problem, adapters: &[String]) -> Result<Self> {
        let (comm, placement) = devices::start_ranks(case, &problem, adapters)?;
        let planned = plan_on(&problem, &comm, &placement)?;
        let prepared = Self::checked(problem, planned)?;
        match &prepared.gpu {
            Ok(gpu) if comm.is_single() && prepared.plan.ranks_to_bind(gpu.limits()) > 1 => {
                prepared.in_parts(case, adapters.first().map_or("0", String::as_str))
            }
            _ => Ok(prepared),
        }
    }

    /// Shares a grid that one kernel cannot bind among several ranks on the same `adapter`. Under Metal's limits that
    /// starts at about 20 GB. A case that cannot be shared gets the refusal of its one rank.
    fn in_parts(self, case: &Case, adapter: &str) -> Result<Self> {
        let Self { problem, plan, gpu, .. } = self;
        let limits = *gpu?.limits();
        let fewest = plan.ranks_to_bind(&limits);
        let refusal = plan.suits(&limits).err();
        drop(plan);
        let on_ranks = |ranks: usize| {
            let (comm, placement) = devices::start_ranks_on_one(case, &problem, adapter, ranks)?;
            // The user has not asked for these parts, and so needs no warning that they share a GPU.
            let planned = RankPlan { shares_a_gpu: false, ..plan_on(&problem, &comm, &placement)? };
            Self::checked(problem.clone(), planned)
        };
        // Equal work is not equal memory, and each rank has copies of its neighbours' blocks.
        let attempt = on_ranks(fewest + fewest.div_ceil(2)).or_else(|_| on_ranks(3 * fewest));
        attempt.map_err(|error| refusal.unwrap_or(error))
    }

    /// Prepares `problem` on `gpu` alone, with the `plan` that has been made for it.
    pub fn planned(problem: Problem, plan: Box<dyn Plan>, gpu: Arc<Gpu>) -> Result<Self> {
        let adapters = vec![gpu.adapter.name.clone()];
        Self::checked(problem, RankPlan { plan, gpu: Ok(gpu), adapters, shares_a_gpu: false })
    }

    fn checked(problem: Problem, planned: RankPlan) -> Result<Self> {
        let RankPlan { plan, gpu, adapters, shares_a_gpu } = planned;
        let description = plan.description();
        check_quantity_names(&problem, description)?;
        let schedule = Schedule::new(&problem, description)?;
        let mut own_warnings = precision::check(&problem, description.time_step, schedule.likely_steps)?;
        if shares_a_gpu {
            own_warnings.push(SHARED_GPU.into());
        }
        Ok(Self { problem, plan, schedule, gpu, adapters, resume_warning: None, own_warnings })
    }

    pub fn warnings(&self) -> Vec<String> {
        let of_case = self.plan.description().warnings.iter().chain(&self.own_warnings);
        of_case.chain(&self.schedule.warning).chain(&self.resume_warning).cloned().collect()
    }

    /// About how many cell updates the run takes.
    pub fn updates(&self) -> f64 {
        self.schedule.likely_steps as f64 * self.plan.description().cell_counts.updates as f64
    }

    /// The names of the adapters, with a count where consecutive ranks have the same.
    fn describe_adapters(&self) -> String {
        let mut names = Vec::new();
        for same in self.adapters.chunk_by(|a, b| a == b) {
            names.push(if same.len() > 1 { format!("{} x {}", same.len(), same[0]) } else { same[0].clone() });
        }
        names.join(", ")
    }

    fn describe_cells(&self) -> String {
        let domain = &self.problem.domain;
        let sides: Vec<String> = domain.cells.to_array()[..domain.dimensions].iter().map(u32::to_string).collect();
        let sides = sides.join(" x ");
        if domain.finest == 0 {
            return format!("{} ({sides}), each {} across", domain.count(), words::number(domain.cell));
        }
        let cells = self.plan.description().cell_counts.cells;
        let uniform = words::number(domain.on_finest_level().wanted_cells);
        format!("{cells}, refined from {sides}; the finest everywhere would be {uniform}")
    }

    fn describe_steps(&self) -> String {
        let run = &self.problem.run;
        let description = self.plan.description();
        let qualifier = if run.until.is_none() && run.steps.is_none() {
            "at most "
        } else if description.chooses_steps {
            "about "
        } else {
            ""
        };
        let steps = self.schedule.steps;
        let end = words::number(steps as f64 * description.time_step);
        let mut text = format!("{qualifier}{steps}, to t = {end}");
        if run.steady.is_some() {
            text += ", or until steady";
        }
        if let Some(certain) = &run.certain {
            text += &format!(", or until the mean of {} is certain", certain.series);
        }
        text
    }

    /// The set-up, as (label, text).
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let description = self.plan.description();
        let (cells, memory) = match self.plan.size() {
            Some((nodes, bytes)) => (nodes, bytes as f64),
            None => {
                let bytes_per_cell = match self.plan.bytes_per_cell() {
                    Some(bytes) => bytes as f64,
                    None => models::memory_per_cell(&self.problem).0,
                };
                (self.describe_cells(), bytes_per_cell * description.cell_counts.stored as f64)
            }
        };
        let at_first = if description.chooses_steps { " at first; it follows the solution" } else { "" };
        let mut facts = vec![
            ("cells", cells),
            ("memory", format!("about {}", words::bytes(memory))),
            ("time step", format!("{}{at_first}", words::number(description.time_step))),
            ("steps", self.describe_steps()),
        ];
        facts.extend(description.facts.iter().cloned());
        facts.push(("adapter", self.describe_adapters()));
        facts
    }
}
