//! The time step of each block, and how many steps it takes in a cycle: the time between two exchanges.

use super::boundary::BlockMesh;
use crate::case::{BlockKind, Equation, Hybrid, MAX_STEPS};
use crate::error::Result;
use crate::words::number;

/// The default speed of a flow in lattice units. It trades compressibility error against steps.
/// It is the usual value, at which that error is about 1%. Guarded by
/// `a_channel_keeps_its_profile_through_blocks_in_any_order_along_either_axis`.
const LATTICE_SPEED: f64 = 0.1;
/// The highest such speed that earns no warning. It is a Mach number of 0.52 on the lattice; a lower limit would warn
/// of more runs that are stable.
const HIGH_LATTICE_SPEED: f64 = 0.3;
/// The default step of a D2Q4 block, as a fraction of the longest stable one. It trades a margin against steps.
/// It is a margin, not a fit. Guarded by `a_front_converges_at_second_order_on_a_lattice_and_in_differences`.
const BURGERS_SAFETY: f64 = 0.8;
/// The highest default diffusion number, ν dt / dx², of Burgers' equation in differences. The implicit scheme is stable
/// at any, so it trades the error in time against steps.
/// It is a choice, not a fit. Guarded by `a_front_converges_at_second_order_on_a_lattice_and_in_differences`.
const BURGERS_DIFFUSION_NUMBER: f64 = 5.0;

#[derive(Clone, Copy)]
pub struct BlockStepping {
    pub time_step: f64,
    /// The steps in a cycle.
    pub steps: u32,
    /// `None` for finite differences.
    pub lattice: Option<LatticeScales>,
}

#[derive(Clone, Copy)]
pub struct LatticeScales {
    /// The speed of a population along an axis, in the case's units.
    pub speed: f64,
    pub relaxation_time: f64,
    /// The cells that a population crosses in a step.
    pub reach: f64,
}

/// What the time steps follow from.
pub struct TimeStepRules<'a> {
    pub hybrid: &'a Hybrid,
    /// The highest speed that is expected.
    pub speed: f64,
    pub dimensions: usize,
}

impl BlockStepping {
    pub fn cycle(self) -> f64 {
        self.time_step * f64::from(self.steps)
    }
}

impl TimeStepRules<'_> {
    /// For Burgers' equation, the least speed of a lattice that is stable.
    fn burgers_speed(&self) -> Option<f64> {
        let Equation::Burgers(burgers) = &self.hybrid.equation else { return None };
        Some(self.speed * burgers.direction.length() * (self.dimensions as f64).sqrt())
    }

    /// The lesser of a convective and a diffusive limit. With a reach of 1, a lattice's diffusive limit is a relaxation
    /// time of 1. The diffusive limits of a flow are guarded by
    /// `a_channel_keeps_its_profile_through_blocks_in_any_order_along_either_axis`.
    fn default_step(&self, mesh: &BlockMesh) -> f64 {
        let cell = mesh.grid.finest_cell();
        let diffusive = cell * cell / self.hybrid.equation.viscosity();
        match (&mesh.block.kind, self.burgers_speed()) {
            (BlockKind::Lattice { reach, .. }, Some(speed)) => {
                (BURGERS_SAFETY * reach * cell / speed).min(diffusive / 4.0 * reach * reach)
            }
            (BlockKind::Lattice { .. }, None) => (LATTICE_SPEED * cell / self.speed).min(diffusive / 6.0),
            (_, Some(speed)) => (cell / speed).min(BURGERS_DIFFUSION_NUMBER * diffusive),
            // The wall vorticity lags by a step, so the implicit scheme has a diffusive limit too.
            (_, None) => (cell / self.speed).min(diffusive / 2.0),
        }
    }

    fn lattice(&self, mesh: &BlockMesh, time_step: f64) -> Option<LatticeScales> {
        let BlockKind::Lattice { reach, .. } = mesh.block.kind else { return None };
        let cell = mesh.grid.finest_cell();
        let diffusion_number = self.hybrid.equation.viscosity() * time_step / (cell * cell);
        let relaxation_time = match self.hybrid.equation {
            // Velivelli 2008 has no law for a reach above 1. This one is from the scheme's modified equation.
            Equation::Burgers(_) => (2.0 * diffusion_number + 1.0 - reach / 2.0) / (reach * reach),
            Equation::Flow(_) => 0.5 + 3.0 * diffusion_number,
        };
        Some(LatticeScales { speed: reach * cell / time_step, relaxation_time, reach })
    }

    fn check_stability(&self, mesh: &BlockMesh, stepping: BlockStepping, warnings: &mut Vec<String>) -> Result<()> {
        let Some(LatticeScales { speed, relaxation_time, reach }) = stepping.lattice else { return Ok(()) };
        if 2.0 * (2.0 - reach) * relaxation_time < 1.0 {
            let fault = format!("is unstable at a relaxation time of {}", number(relaxation_time));
            let remedy = "it needs a relaxation time of 1/(4 - 2 reach): lower it, or use a smaller cell";
            return Err(mesh.block.place.key("reach").error(fault, remedy));
        }
        let min_speed = self.burgers_speed().unwrap_or(self.speed / HIGH_LATTICE_SPEED);
        if speed < 0.99 * min_speed {
            warnings.push(format!(
                "the time step of {} is too long for the speed, and it may diverge: {} would do",
                mesh.block.name,
                number(stepping.time_step * speed / min_speed)
            ));
        }
        Ok(())
    }

    /// A block's count of steps binds the cycle. Without one, the cycle is as long as the slowest block allows.
    fn cycle(&self, meshes: &[BlockMesh]) -> f64 {
        let steps = |mesh: &BlockMesh| f64::from(mesh.block.steps.unwrap_or(1));
        let default_cycle = |mesh: &BlockMesh| self.default_step(mesh) * steps(mesh);
        let given_cycle = |mesh: &BlockMesh| mesh.block.time_step.map(|step| step * steps(mesh));
        let with_steps = || meshes.iter().filter(|mesh| mesh.block.steps.is_some());
        if let Some(cycle) = with_steps().find_map(given_cycle) {
            return cycle;
        }
        if let Some(cycle) = with_steps().map(default_cycle).reduce(f64::min) {
            return cycle;
        }
        let without_time_step = meshes.iter().filter(|mesh| mesh.block.time_step.is_none());
        let longest_default = without_time_step.map(default_cycle).reduce(f64::max);
        match meshes.iter().filter_map(given_cycle).reduce(f64::max) {
            // A whole number of the longest step that the case gives.
            Some(step) => step * (longest_default.unwrap_or(0.0) / step).floor().max(1.0),
            None => longest_default.unwrap_or(1.0),
        }
    }

    fn stepping(&self, mesh: &BlockMesh, cycle: f64) -> Result<BlockStepping> {
        let block = &mesh.block;
        let fitting = match block.time_step {
            Some(step) => (cycle / step).round(),
            None => (cycle / self.default_step(mesh) - 1e-9).ceil(),
        };
        if block.steps.is_none() && fitting > f64::from(MAX_STEPS) {
            let fault = format!("would take {} steps between two exchanges", number(fitting));
            let remedy =
                format!("that is more than {MAX_STEPS}: give the others a shorter `time_step`, or this one `steps`");
            return Err(block.place.error(fault, remedy));
        }
        let steps = block.steps.unwrap_or(fitting.max(1.0) as u32);
        let time_step = block.time_step.unwrap_or(cycle / f64::from(steps));
        Ok(BlockStepping { time_step, steps, lattice: self.lattice(mesh, time_step) })
    }

    pub fn steppings(&self, meshes: &[BlockMesh], warnings: &mut Vec<String>) -> Result<Vec<BlockStepping>> {
        let cycle = self.cycle(meshes);
        let mut steppings = Vec::new();
        for mesh in meshes {
            let stepping = self.stepping(mesh, cycle)?;
            self.check_stability(mesh, stepping, warnings)?;
            steppings.push(stepping);
        }
        if let Some(other) =
            steppings.iter().position(|other| (other.cycle() / steppings[0].cycle() - 1.0).abs() > 1e-6)
        {
            let first = &meshes[0].block.name;
            let other = &meshes[other].block.name;
            warnings.push(format!("{first} and {other} cover different times between exchanges, so only a steady state is meaningful; the time is that of {first}"));
        }
        Ok(steppings)
    }
}
