//! A part of a team that does not lead: it sets up its share of a case, and then does as it is told.

use glam::UVec3;
use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::PHYSICS;
use super::devices::Seat;
use super::prepare::plan_on;
use crate::archive::Archive;
use crate::case::{Case, Defaults, Field, Fingerprint, Horizon, Problem};
use crate::comm::Team;
use crate::error::{Error, Result};
use crate::gpu::Recording;
use crate::grid::Region;
use crate::solvers::{Cells, Solver};

/// All that a part needs to arrive at the leader's problem.
#[derive(Serialize, Deserialize)]
pub struct Brief {
    path: String,
    text: String,
    home: String,
    settings: IndexMap<String, f64>,
    fingerprint: Fingerprint,
    /// These three may be those of a checkpoint.
    horizon: Horizon,
    kept: Vec<Field>,
    defaults: Defaults,
    seats: Vec<Seat>,
}

/// A message holds one or more, a line each.
#[derive(Serialize, Deserialize)]
pub enum Order {
    Step,
    Sample,
    Fringe,
    /// A field is wanted, from this part alone.
    Box(Field, [u32; 3], [u32; 3]),
    Blocks(Field, usize, Vec<[u32; 3]>),
    Surfaces,
    Keep {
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

impl Order {
    pub fn to_bytes(&self) -> Vec<u8> {
        line(self)
    }
}

impl Brief {
    pub fn send(team: &Team, case: &Case, problem: &Problem, seats: Vec<Seat>) -> Result<()> {
        team.send_to_all(&line(&Self {
            path: case.path().to_string_lossy().into_owned(),
            text: case.text().to_owned(),
            home: case.home().to_string_lossy().into_owned(),
            settings: case.setting_values(problem),
            fingerprint: case.fingerprint(&PHYSICS)?,
            horizon: problem.run.horizon,
            kept: problem.output.kept.clone(),
            defaults: problem.defaults,
            seats,
        }))
    }

    fn problem(&self) -> Result<Problem> {
        let mut case = Case::from_text(self.path.as_ref(), &self.text)?.with_home(self.home.clone().into())?;
        self.settings.iter().try_for_each(|(name, &value)| case.set(name, value))?;
        let remedy = "every machine needs the same files under the same paths";
        case.check_against((&self.fingerprint, "for part 0"), &PHYSICS, remedy)?;
        let mut problem = case.problem_under(self.defaults)?;
        (problem.run.horizon, problem.output.kept) = (self.horizon, self.kept.clone());
        Ok(problem)
    }
}

fn obey(solver: &mut dyn Solver, team: &Team, order: Order, recording: &mut Recording) -> Result<()> {
    let send = |solver: &dyn Solver, field, cells: Cells| {
        team.send(0, bytemuck::cast_slice(&solver.field_values(field, cells)?))
    };
    match order {
        Order::Step => solver.record_step(recording),
        Order::Sample => solver.record_sample(recording),
        Order::Fringe => solver.record_fringe(recording),
        Order::Box(field, origin, size) => {
            send(solver, field, Cells::Box(Region { origin: origin.into(), size: size.into() }))?
        }
        Order::Blocks(field, level, keys) => {
            send(solver, field, Cells::Blocks(level, &keys.into_iter().map(UVec3::from).collect::<Vec<_>>()))?
        }
        Order::Surfaces => drop(solver.read_surfaces()?),
        Order::Keep { loads, format } => {
            Archive::following(loads, format).together(team, |archive| solver.keep(archive))?
        }
        Order::Allocated => drop(solver.allocated()?),
    }
    Ok(())
}

/// Follows through one run. The end of that comes as an error, like any other end of the leader.
pub fn follow(team: &Team) -> Result<()> {
    let brief: Brief = parse(&team.receive(0)?)?;
    let (plan, gpu, _) = plan_on(&brief.problem()?, team, &brief.seats[team.rank])?;
    // A case may only be checked.
    team.receive(0)?;
    let (mut solver, mut running) = (plan.build(gpu?)?, None);
    loop {
        let mut recording = Recording::default();
        for line in team.receive(0)?.split_inclusive(|&byte| byte == b'\n') {
            obey(&mut *solver, team, parse(line)?, &mut recording)?;
        }
        running.replace(solver.gpu().submit(recording)?).map(|last| solver.gpu().wait(last)).transpose()?;
    }
}
