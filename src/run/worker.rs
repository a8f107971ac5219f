//! A rank other than the root: it sets up its subdomain of the case, and then executes the root's commands.

use glam::UVec3;
use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::STATE_KEYS;
use super::devices::RankPlacement;
use super::prepare::{RankPlan, plan_on};
use crate::archive::Archive;
use crate::case::{Case, Defaults, Field, Fingerprint, Horizon, Problem};
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::gpu::Recording;
use crate::grid::Region;
use crate::solvers::{Cells, Solver};

/// All that a worker needs to arrive at the same problem as the root.
#[derive(Serialize, Deserialize)]
pub struct CaseMessage {
    path: String,
    text: String,
    home: String,
    settings: IndexMap<String, f64>,
    fingerprint: Fingerprint,
    // In a resumed run, the next three come from the checkpoint and not from the text.
    horizon: Horizon,
    averaged_fields: Vec<Field>,
    defaults: Defaults,
    placements: Vec<RankPlacement>,
}

/// A call of the solver that the root asks for. A message holds one or more, a line of RON each.
#[derive(Serialize, Deserialize)]
pub enum Command {
    Step,
    Sample,
    HaloExchange,
    /// Asks one worker for a field in a box of cells.
    FieldInBox {
        field: Field,
        origin: [u32; 3],
        size: [u32; 3],
    },
    /// Asks one worker for a field in some blocks of a level.
    FieldInBlocks {
        field: Field,
        level: usize,
        keys: Vec<[u32; 3]>,
    },
    Surfaces,
    Checkpoint {
        loads: bool,
        format: u32,
    },
    Allocated,
}

fn ron_line(value: &impl Serialize) -> Vec<u8> {
    (ron::to_string(value).unwrap_or_default() + "\n").into_bytes()
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let garbled = |_| Error::input("part 0 cannot be understood").help("run the same eddyline on every machine");
    ron::de::from_bytes(bytes).map_err(garbled)
}

impl Command {
    pub fn to_bytes(&self) -> Vec<u8> {
        ron_line(self)
    }
}

impl CaseMessage {
    pub fn send(comm: &Communicator, case: &Case, problem: &Problem, placements: Vec<RankPlacement>) -> Result<()> {
        comm.send_to_all(&ron_line(&Self {
            path: case.path().to_string_lossy().into_owned(),
            text: case.text().to_owned(),
            home: case.home().to_string_lossy().into_owned(),
            settings: case.setting_values(problem),
            fingerprint: case.fingerprint(&STATE_KEYS)?,
            horizon: problem.run.horizon,
            averaged_fields: problem.output.kept.clone(),
            defaults: problem.defaults,
            placements,
        }))
    }

    fn problem(&self) -> Result<Problem> {
        let mut case = Case::from_text(self.path.as_ref(), &self.text)?.with_home(self.home.clone().into())?;
        for (name, &value) in &self.settings {
            case.set(name, value)?;
        }
        let remedy = "every machine needs the same files under the same paths";
        case.check_against(&self.fingerprint, "for part 0", &STATE_KEYS, remedy)?;
        let mut problem = case.problem_under(self.defaults)?;
        problem.run.horizon = self.horizon;
        problem.output.kept = self.averaged_fields.clone();
        Ok(problem)
    }
}

fn send_field(solver: &dyn Solver, comm: &Communicator, field: Field, cells: Cells) -> Result<()> {
    comm.send(0, bytemuck::cast_slice(&solver.field_values(field, cells)?))
}

fn execute_command(
    solver: &mut dyn Solver,
    comm: &Communicator,
    command: Command,
    recording: &mut Recording,
) -> Result<()> {
    match command {
        Command::Step => solver.record_step(recording),
        Command::Sample => solver.record_sample(recording),
        Command::HaloExchange => solver.record_halo_exchange(recording),
        Command::FieldInBox { field, origin, size } => {
            let region = Region { origin: origin.into(), size: size.into() };
            send_field(solver, comm, field, Cells::Box(region))?;
        }
        Command::FieldInBlocks { field, level, keys } => {
            let keys: Vec<UVec3> = keys.into_iter().map(UVec3::from).collect();
            send_field(solver, comm, field, Cells::Blocks(level, &keys))?;
        }
        Command::Checkpoint { loads, format } => {
            Archive::for_worker(loads, format).collective(comm, |archive| solver.checkpoint(archive))?;
        }
        // These two calls are collective, and only the root uses their results.
        Command::Surfaces => {
            solver.read_surfaces()?;
        }
        Command::Allocated => {
            solver.allocated()?;
        }
    }
    Ok(())
}

/// Serves the root for one run. It always returns an error: even the root's normal end arrives as one.
pub fn run_worker(comm: &Communicator) -> Result<()> {
    let message: CaseMessage = parse(&comm.receive(0)?)?;
    let RankPlan { plan, gpu, .. } = plan_on(&message.problem()?, comm, &message.placements[comm.rank])?;
    // Wait until the root builds its solver, since it may only be checking the case.
    comm.receive(0)?;
    let mut solver = plan.build(gpu?)?;
    let mut running = None;
    loop {
        let mut recording = Recording::default();
        for line in comm.receive(0)?.split_inclusive(|&byte| byte == b'\n') {
            execute_command(&mut *solver, comm, parse(line)?, &mut recording)?;
        }
        let queued = solver.gpu().submit(recording)?;
        if let Some(previous) = running.replace(queued) {
            solver.gpu().wait(previous)?;
        }
    }
}
