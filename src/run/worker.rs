//! A part of a team that does not lead: it sets up its share of a case, and then does as it is told.

use glam::UVec3;
use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::STATE_KEYS;
use super::devices::RankPlacement;
use super::prepare::plan_on;
use crate::archive::Archive;
use crate::case::{Case, Defaults, Field, Fingerprint, Horizon, Problem};
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::gpu::Recording;
use crate::grid::Region;
use crate::solvers::{Cells, Solver};

/// All that a part needs to arrive at the leader's problem.
#[derive(Serialize, Deserialize)]
pub struct CaseMessage {
    path: String,
    text: String,
    home: String,
    settings: IndexMap<String, f64>,
    fingerprint: Fingerprint,
    /// These three may be those of a checkpoint.
    horizon: Horizon,
    kept: Vec<Field>,
    defaults: Defaults,
    placements: Vec<RankPlacement>,
}

/// A message holds one or more, a line each.
#[derive(Serialize, Deserialize)]
pub enum Command {
    Step,
    Sample,
    HaloExchange,
    /// A field is wanted, from this part alone.
    Box(Field, [u32; 3], [u32; 3]),
    Blocks(Field, usize, Vec<[u32; 3]>),
    Surfaces,
    Checkpoint {
        loads: bool,
        format: u32,
    },
    Allocated,
}

fn line(value: &impl Serialize) -> Vec<u8> {
    (ron::to_string(value).unwrap_or_default() + "\n").into_bytes()
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let garbled = |_| Error::input("part 0 cannot be understood").help("run the same eddyline on every machine");
    ron::de::from_bytes(bytes).map_err(garbled)
}

impl Command {
    pub fn to_bytes(&self) -> Vec<u8> {
        line(self)
    }
}

impl CaseMessage {
    pub fn send(comm: &Communicator, case: &Case, problem: &Problem, placements: Vec<RankPlacement>) -> Result<()> {
        comm.send_to_all(&line(&Self {
            path: case.path().to_string_lossy().into_owned(),
            text: case.text().to_owned(),
            home: case.home().to_string_lossy().into_owned(),
            settings: case.setting_values(problem),
            fingerprint: case.fingerprint(&STATE_KEYS)?,
            horizon: problem.run.horizon,
            kept: problem.output.kept.clone(),
            defaults: problem.defaults,
            placements,
        }))
    }

    fn problem(&self) -> Result<Problem> {
        let mut case = Case::from_text(self.path.as_ref(), &self.text)?.with_home(self.home.clone().into())?;
        self.settings.iter().try_for_each(|(name, &value)| case.set(name, value))?;
        let remedy = "every machine needs the same files under the same paths";
        case.check_against((&self.fingerprint, "for part 0"), &STATE_KEYS, remedy)?;
        let mut problem = case.problem_under(self.defaults)?;
        problem.run.horizon = self.horizon;
        problem.output.kept = self.kept.clone();
        Ok(problem)
    }
}

fn execute_command(
    solver: &mut dyn Solver,
    comm: &Communicator,
    command: Command,
    recording: &mut Recording,
) -> Result<()> {
    let send = |solver: &dyn Solver, field, cells: Cells| {
        comm.send(0, bytemuck::cast_slice(&solver.field_values(field, cells)?))
    };
    match command {
        Command::Step => solver.record_step(recording),
        Command::Sample => solver.record_sample(recording),
        Command::HaloExchange => solver.record_halo_exchange(recording),
        Command::Box(field, origin, size) => {
            send(solver, field, Cells::Box(Region { origin: origin.into(), size: size.into() }))?
        }
        Command::Blocks(field, level, keys) => {
            send(solver, field, Cells::Blocks(level, &keys.into_iter().map(UVec3::from).collect::<Vec<_>>()))?
        }
        Command::Surfaces => drop(solver.read_surfaces()?),
        Command::Checkpoint { loads, format } => {
            Archive::for_worker(loads, format).collective(comm, |archive| solver.checkpoint(archive))?
        }
        Command::Allocated => drop(solver.allocated()?),
    }
    Ok(())
}

/// Follows through one run. The end of that comes as an error, like any other end of the leader.
pub fn run_worker(comm: &Communicator) -> Result<()> {
    let message: CaseMessage = parse(&comm.receive(0)?)?;
    let (plan, gpu, _) = plan_on(&message.problem()?, comm, &message.placements[comm.rank])?;
    // A case may only be checked.
    comm.receive(0)?;
    let mut solver = plan.build(gpu?)?;
    let mut running = None;
    loop {
        let mut recording = Recording::default();
        for line in comm.receive(0)?.split_inclusive(|&byte| byte == b'\n') {
            execute_command(&mut *solver, comm, parse(line)?, &mut recording)?;
        }
        running.replace(solver.gpu().submit(recording)?).map(|last| solver.gpu().wait(last)).transpose()?;
    }
}
