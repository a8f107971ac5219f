//! The dispatches of two phases, apart from the step itself.

use glam::Vec3;
use serde_json::{Value, json};

use super::projection::{self, CyclePass};
use super::{SURVEY_SUMS, planes};
use crate::case::PhaseModel;
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Recording, shader_struct};
use crate::grid::{Grid, Level};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PhaseStage {
    Seed,
    /// With the velocity of the case, or with that of a projection.
    Prime {
        projected: bool,
    },
    MarkWalls {
        listed: bool,
    },
    Sense,
    Derive {
        pass: u32,
    },
    Bounce,
    PassOn {
        set: usize,
        downwards: bool,
    },
    Regions(RegionPass),
    Survey,
    Faces {
        corrects: bool,
    },
    Cycle(CyclePass),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RegionPass {
    Label,
    Join,
    Adopt,
    Count,
}

shader_struct! {
    /// See `shaders/solvers/lbm/phases/mark_walls.wgsl`.
    WettedCell {
        index: u32,
        links: u32,
        /// As `wall_beside` unpacks it.
        wall: u32,
    }
}

impl PhaseStage {
    /// Its file in `shaders/solvers/lbm`, what tells it from others of that file, and what its template is told.
    pub fn template(self) -> (&'static str, String, Value) {
        let either = |choice: bool, suffix: &str| if choice { suffix.to_owned() } else { String::new() };
        let pass = |file, pass: String| {
            (file, format!("_{pass}"), json!({ "pass": pass, "sums": projection::SUMS, "run": projection::RUN }))
        };
        match self {
            Self::Seed => ("phases/seed", String::new(), json!({})),
            Self::Prime { projected } => {
                ("phases/prime", either(projected, "_projected"), json!({ "projected": projected }))
            }
            Self::MarkWalls { listed } => ("phases/mark_walls", either(listed, "_listed"), json!({ "listed": listed })),
            Self::Sense => ("phases/sense", String::new(), json!({})),
            Self::Derive { pass } => ("phases/derive", format!("_{pass}"), json!({ "pass": pass })),
            Self::Bounce => ("phases/bounce", String::new(), json!({})),
            Self::PassOn { set, downwards } => (
                "phases/pass_on",
                format!("_{}_{set}", if downwards { "down" } else { "up" }),
                json!({ "set": set, "downwards": downwards }),
            ),
            Self::Regions(own) => {
                let pass = format!("{own:?}").to_lowercase();
                ("phases/regions", format!("_{pass}"), json!({ "task": pass }))
            }
            Self::Survey => ("phases/survey_phase", String::new(), json!({ "sums": SURVEY_SUMS })),
            Self::Faces { corrects } => {
                ("phases/projection/faces", either(corrects, "_correct"), json!({ "corrects": corrects }))
            }
            Self::Cycle(own) => pass("phases/projection/cycle", format!("{own:?}").to_lowercase()),
        }
    }

    /// All that the case can run.
    pub fn all(plan: &FlowPlan) -> Vec<Self> {
        let Some(phases) = &plan.phases else { return Vec::new() };
        let mut all = vec![Self::Seed, Self::Prime { projected: false }, Self::Survey];
        all.extend(
            sensing(plan, plan.domain.finest)
                .chain([RegionPass::Label, RegionPass::Join, RegionPass::Count].map(Self::Regions)),
        );
        if plan.flow.has_solids() {
            all.extend([Self::MarkWalls { listed: false }, Self::MarkWalls { listed: true }, Self::Bounce]);
        }
        if plan.coupling.is_some() {
            let sets = (0..plan.lattice.sets.len())
                .flat_map(|set| [false, true].map(|downwards| Self::PassOn { set, downwards }));
            all.extend(sets.chain([Self::Regions(RegionPass::Adopt)]));
        }
        if phases.mixture.model == PhaseModel::Projection {
            all.extend([
                Self::Prime { projected: true },
                Self::Faces { corrects: false },
                Self::Faces { corrects: true },
            ]);
            all.extend(CyclePass::ALL.map(Self::Cycle));
        }
        all
    }
}

/// The stages that bring the planes of a level up to date, in order.
fn sensing(plan: &FlowPlan, level: usize) -> impl Iterator<Item = PhaseStage> + use<> {
    let planes = plan.phases.iter().flat_map(|phases| planes(phases.mixture.model, &plan.flow, &plan.domain));
    let passes = planes.map(|plane| match plane.0 {
        "bend" => u32::from(level == plan.domain.finest),
        "chemical" | "slope" | "curvature" => 1,
        "velocity" => 2,
        _ => 0,
    });
    let derived = (0..passes.sum()).map(|pass| PhaseStage::Derive { pass });
    plan.phases.as_ref().map(|_| PhaseStage::Sense).into_iter().chain(derived)
}

fn on_level(state: &State, stage: PhaseStage, level: usize) -> Result<ByParity> {
    state
        .patches_of(level)
        .map(|patch| state.dispatch(Stage::Phases(stage), patch, &[], state.patches[patch].cells))
        .collect()
}

/// What runs those stages. It is nothing in a flow with one phase.
pub fn sense(plan: &FlowPlan, state: &State, level: usize) -> Result<ByParity> {
    sensing(plan, level).map(|stage| on_level(state, stage, level)).collect()
}

/// Tells the planes of a level where the bodies are.
pub fn mark_walls(plan: &FlowPlan, state: &State, level: &Level, recording: &mut Recording) -> Result<()> {
    let Some(phase) = plan.flow.phase.as_ref().filter(|_| plan.flow.has_solids()) else { return Ok(()) };
    recording.run(on_level(state, PhaseStage::MarkWalls { listed: false }, level.number)?.after(0));
    let links = level.links();
    for patch in state.patches_of(level.number) {
        let slab = &state.patches[patch].slab;
        let entry = |links: &[&CutLink]| {
            let mut own = WettedCell { index: level.index(slab, links[0].cell), ..WettedCell::default() };
            let mut wall = glam::Vec4::ZERO;
            let mut area = 0.0;
            for link in links {
                let direction = &plan.lattice.directions[link.direction as usize];
                let share = 1e-6 + (direction.weight as f32 * direction.step().as_vec3().dot(link.normal)).abs();
                own.links = own.links | direction.bit();
                area = area + share;
                wall += share * link.normal.extend(phase.on_bodies[link.body as usize] as f32);
            }
            let wall = Vec3::normalize_or(wall.truncate(), links[0].normal).extend(wall.w / area);
            WettedCell {
                wall: u32::from_le_bytes(wall.to_array().map(|part| (127.0 * part).round() as i8 as u8)),
                ..own
            }
        };
        let cells: Vec<WettedCell> =
            links.chunk_by(|a, b| a.cell == b.cell).filter(|links| slab.holds(links[0].cell)).map(entry).collect();
        for piece in state.pieces(&cells, size_of::<WettedCell>()) {
            let stage = Stage::Phases(PhaseStage::MarkWalls { listed: true });
            let cells = state.gpu.buffer_of("wetted cells", piece)?;
            recording.run(state.dispatch(stage, patch, &[("cells", &cells)], piece.len() as u64)?.after(0));
        }
    }
    Ok(())
}

/// Gives cells that have just been seeded their planes.
pub fn sense_seeds(plan: &FlowPlan, state: &State, grid: &Grid) -> Result<()> {
    let mut recording = Recording::default();
    for level in grid.levels() {
        mark_walls(plan, state, &level, &mut recording)?;
        recording.run(sense(plan, state, level.number)?.after(0));
    }
    state.gpu.execute(recording).map(drop)
}

pub fn priming(state: &State, projected: bool) -> Result<ByParity> {
    state.on_every_patch(Stage::Phases(PhaseStage::Prime { projected }), &[], |patch| patch.cells)
}

/// What leaves the number of regions in `count`.
pub fn counting(state: &State, count: &Buffer, adoptions: ByParity) -> Result<ByParity> {
    let pass = |pass| {
        state.on_every_patch(Stage::Phases(PhaseStage::Regions(pass)), &[("regions", count)], |patch| patch.cells)
    };
    Ok([pass(RegionPass::Label)?, pass(RegionPass::Join)?, adoptions, pass(RegionPass::Count)?].into_iter().collect())
}
