//! The time step of each block, and how many it takes between two exchanges.

use glam::DVec2;

use super::boundary::BlockMesh;
use crate::case::{BlockKind, Equation, Hybrid, MOST_STEPS};
use crate::error::Result;
use crate::words::number;

/// The usual speed of the flow on its lattice, and the highest without a warning.
const LATTICE_SPEED: [f64; 2] = [0.1, 0.3];

#[derive(Clone, Copy)]
pub struct BlockStepping {
    pub time_step: f64,
    pub steps: u32,
}

/// What the steps follow from.
pub struct TimeStepRules<'a> {
    pub hybrid: &'a Hybrid,
    pub speed: f64,
    pub dimensions: usize,
}

impl BlockStepping {
    pub fn cycle(self) -> f64 {
        self.time_step * f64::from(self.steps)
    }
}

fn cell_of(mesh: &BlockMesh) -> f64 {
    mesh.grid.step.x * mesh.grid.scale(DVec2::ZERO)
}

impl TimeStepRules<'_> {
    /// The least speed of a lattice that keeps Burgers' equation stable.
    fn least_speed(&self) -> Option<f64> {
        let Equation::Burgers(burgers) = &self.hybrid.equation else { return None };
        Some(self.speed * burgers.direction.length() * (self.dimensions as f64).sqrt())
    }

    fn usual_step(&self, mesh: &BlockMesh) -> f64 {
        let cell = cell_of(mesh);
        let diffusive = cell * cell / self.hybrid.equation.viscosity();
        match (&mesh.block.kind, self.least_speed()) {
            (BlockKind::Lattice { reach, .. }, Some(least)) => {
                (0.8 * reach * cell / least).min(diffusive / 4.0 * reach * reach)
            }
            (BlockKind::Lattice { .. }, None) => (LATTICE_SPEED[0] * cell / self.speed).min(diffusive / 6.0),
            (_, Some(least)) => (cell / least).min(5.0 * diffusive),
            // The vorticity of a wall lags by a step.
            (_, None) => (cell / self.speed).min(diffusive / 2.0),
        }
    }

    /// The speed of a lattice, and its relaxation time.
    pub fn lattice(&self, mesh: &BlockMesh, stepping: BlockStepping) -> Option<[f64; 2]> {
        let (BlockKind::Lattice { reach, .. }, cell) = (&mesh.block.kind, cell_of(mesh)) else { return None };
        let diffusion = self.hybrid.equation.viscosity() * stepping.time_step / (cell * cell);
        // The thesis has no law for a reach above 1. This is that of its scheme's modified equation.
        let time = if self.least_speed().is_some() {
            (2.0 * diffusion + 1.0 - reach / 2.0) / (reach * reach)
        } else {
            0.5 + 3.0 * diffusion
        };
        Some([reach * cell / stepping.time_step, time])
    }

    fn check(&self, mesh: &BlockMesh, stepping: BlockStepping, warnings: &mut Vec<String>) -> Result<()> {
        let (BlockKind::Lattice { reach, .. }, Some([speed, time])) = (&mesh.block.kind, self.lattice(mesh, stepping))
        else {
            return Ok(());
        };
        if 2.0 * (2.0 - reach) * time < 1.0 {
            let remedy = "it needs a relaxation time of 1/(4 - 2 reach): lower it, or use a smaller cell";
            return Err(mesh
                .block
                .place
                .key("reach")
                .error(format!("is unstable at a relaxation time of {}", number(time)), remedy));
        }
        let least = self.least_speed().unwrap_or(self.speed / LATTICE_SPEED[1]);
        warnings.extend((speed < 0.99 * least).then(|| {
            format!(
                "the time step of {} is too long for the speed, and it may diverge: {} would do",
                mesh.block.name,
                number(stepping.time_step * speed / least)
            )
        }));
        Ok(())
    }

    pub fn steppings(&self, meshes: &[BlockMesh], warnings: &mut Vec<String>) -> Result<Vec<BlockStepping>> {
        let longest = |cycles: &mut dyn Iterator<Item = f64>| cycles.reduce(f64::max);
        let of = |mesh: &BlockMesh, step: f64| step * f64::from(mesh.block.steps.unwrap_or(1));
        let usual = |mesh: &BlockMesh| of(mesh, self.usual_step(mesh));
        let chosen = |own: &&BlockMesh| own.block.time_step.is_none();
        let counted = |own: &&BlockMesh| own.block.steps.is_some();
        let given = |own: &BlockMesh| Some(of(own, own.block.time_step?));
        // A count of steps binds the cycle. Without one, that is as long as the slowest block allows.
        let bound =
            meshes.iter().filter(counted).find_map(given).or(meshes.iter().filter(counted).map(usual).reduce(f64::min));
        let free = longest(&mut meshes.iter().filter(chosen).map(usual));
        let whole = |step: f64| step * (free.unwrap_or(0.0) / step).floor().max(1.0);
        let cycle = bound.or(longest(&mut meshes.iter().filter_map(given)).map(whole)).or(free).unwrap_or(1.0);
        let mut steppings = Vec::new();
        for mesh @ BlockMesh { block, .. } in meshes {
            let fitting =
                block.time_step.map_or((cycle / self.usual_step(mesh) - 1e-9).ceil(), |step| (cycle / step).round());
            if block.steps.is_none() && fitting > f64::from(MOST_STEPS) {
                let remedy = format!(
                    "that is more than {MOST_STEPS}: give the others a shorter `time_step`, or this one `steps`"
                );
                return Err(block
                    .place
                    .error(format!("would take {} steps between two exchanges", number(fitting)), remedy));
            }
            let steps = block.steps.unwrap_or(fitting.max(1.0) as u32);
            steppings.push(BlockStepping { time_step: block.time_step.unwrap_or(cycle / f64::from(steps)), steps });
            self.check(mesh, steppings[steppings.len() - 1], warnings)?;
        }
        if let Some((other, _)) =
            meshes.iter().zip(&steppings).find(|own| (own.1.cycle() / steppings[0].cycle() - 1.0).abs() > 1e-6)
        {
            let [first, other] = [&meshes[0], other].map(|own| &own.block.name);
            warnings.push(format!("{first} and {other} cover different times between exchanges, so only a steady state is meaningful; the time is that of {first}"));
        }
        Ok(steppings)
    }
}
