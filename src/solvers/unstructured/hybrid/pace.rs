//! The time step of each block, and how many it takes between two exchanges.

use glam::DVec2;

use super::rim::Layout;
use crate::case::{BlockKind, Equation, Hybrid, MOST_STEPS};
use crate::error::Result;
use crate::words::number;

/// The usual speed of the flow on its lattice, and the highest without a warning.
const LATTICE_SPEED: [f64; 2] = [0.1, 0.3];

#[derive(Clone, Copy)]
pub struct Pace {
    pub time_step: f64,
    pub steps: u32,
}

/// What the steps follow from.
pub struct Flowing<'a> {
    pub hybrid: &'a Hybrid,
    pub speed: f64,
    pub dimensions: usize,
}

impl Pace {
    pub fn cycle(self) -> f64 {
        self.time_step * f64::from(self.steps)
    }
}

fn cell_of(layout: &Layout) -> f64 {
    layout.grid.step.x * layout.grid.scale(DVec2::ZERO)
}

impl Flowing<'_> {
    /// The least speed of a lattice that keeps Burgers' equation stable.
    fn least_speed(&self) -> Option<f64> {
        let Equation::Burgers(burgers) = &self.hybrid.equation else { return None };
        Some(self.speed * burgers.direction.length() * (self.dimensions as f64).sqrt())
    }

    fn usual_step(&self, layout: &Layout) -> f64 {
        let cell = cell_of(layout);
        let diffusive = cell * cell / self.hybrid.equation.viscosity();
        match (&layout.block.kind, self.least_speed()) {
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
    pub fn lattice(&self, layout: &Layout, pace: Pace) -> Option<[f64; 2]> {
        let (BlockKind::Lattice { reach, .. }, cell) = (&layout.block.kind, cell_of(layout)) else { return None };
        let diffusion = self.hybrid.equation.viscosity() * pace.time_step / (cell * cell);
        // The thesis has no law for a reach above 1. This is that of its scheme's modified equation.
        let time = if self.least_speed().is_some() {
            (2.0 * diffusion + 1.0 - reach / 2.0) / (reach * reach)
        } else {
            0.5 + 3.0 * diffusion
        };
        Some([reach * cell / pace.time_step, time])
    }

    fn check(&self, layout: &Layout, pace: Pace, warnings: &mut Vec<String>) -> Result<()> {
        let (BlockKind::Lattice { reach, .. }, Some([speed, time])) = (&layout.block.kind, self.lattice(layout, pace))
        else {
            return Ok(());
        };
        if 2.0 * (2.0 - reach) * time < 1.0 {
            let remedy = "it needs a relaxation time of 1/(4 - 2 reach): lower it, or use a smaller cell";
            return Err(layout
                .block
                .place
                .key("reach")
                .error(format!("is unstable at a relaxation time of {}", number(time)), remedy));
        }
        let least = self.least_speed().unwrap_or(self.speed / LATTICE_SPEED[1]);
        warnings.extend((speed < 0.99 * least).then(|| {
            format!(
                "the time step of {} is too long for the speed, and it may diverge: {} would do",
                layout.block.name,
                number(pace.time_step * speed / least)
            )
        }));
        Ok(())
    }

    pub fn paces(&self, layouts: &[Layout], warnings: &mut Vec<String>) -> Result<Vec<Pace>> {
        let longest = |cycles: &mut dyn Iterator<Item = f64>| cycles.reduce(f64::max);
        let of = |layout: &Layout, step: f64| step * f64::from(layout.block.steps.unwrap_or(1));
        let usual = |layout: &Layout| of(layout, self.usual_step(layout));
        let chosen = |own: &&Layout| own.block.time_step.is_none();
        let counted = |own: &&Layout| own.block.steps.is_some();
        let given = |own: &Layout| Some(of(own, own.block.time_step?));
        // A count of steps binds the cycle. Without one, that is as long as the slowest block allows.
        let bound = layouts.iter().filter(counted).find_map(given).or(layouts
            .iter()
            .filter(counted)
            .map(usual)
            .reduce(f64::min));
        let free = longest(&mut layouts.iter().filter(chosen).map(usual));
        let whole = |step: f64| step * (free.unwrap_or(0.0) / step).floor().max(1.0);
        let cycle = bound.or(longest(&mut layouts.iter().filter_map(given)).map(whole)).or(free).unwrap_or(1.0);
        let mut paces = Vec::new();
        for layout @ Layout { block, .. } in layouts {
            let fitting =
                block.time_step.map_or((cycle / self.usual_step(layout) - 1e-9).ceil(), |step| (cycle / step).round());
            if block.steps.is_none() && fitting > f64::from(MOST_STEPS) {
                let remedy = format!(
                    "that is more than {MOST_STEPS}: give the others a shorter `time_step`, or this one `steps`"
                );
                return Err(block
                    .place
                    .error(format!("would take {} steps between two exchanges", number(fitting)), remedy));
            }
            let steps = block.steps.unwrap_or(fitting.max(1.0) as u32);
            paces.push(Pace { time_step: block.time_step.unwrap_or(cycle / f64::from(steps)), steps });
            self.check(layout, paces[paces.len() - 1], warnings)?;
        }
        if let Some((other, _)) =
            layouts.iter().zip(&paces).find(|own| (own.1.cycle() / paces[0].cycle() - 1.0).abs() > 1e-6)
        {
            let [first, other] = [&layouts[0], other].map(|own| &own.block.name);
            warnings.push(format!("{first} and {other} cover different times between exchanges, so only a steady state is meaningful; the time is that of {first}"));
        }
        Ok(paces)
    }
}
