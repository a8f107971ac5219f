//! One step of a level, with two of each finer level inside it. `docs/architecture.md` has a diagram.

use super::task::PeriodicTask;
use crate::field::HaloExchange;
use crate::gpu::{ByParity, Recording};

/// The places in a level's step at which passes can be added. Within one, they run in the order of their adding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// Every cell holds the populations that it is about to collide.
    PreCollision,
    /// Before the halos are sent. With several ranks, the interior has not collided yet.
    PostCollision,
    /// The links that streaming cannot fill are completed.
    Boundary,
    /// The level's state is complete, and its clock has moved on.
    PostBoundary,
    /// The finer levels have caught up.
    PostFinerLevels,
    /// Restriction from the finer level, and the prolongation to its ghosts, are done.
    PostTransfer,
}

/// A level's stream-collide kernels, by the parity of the steps done before them.
#[derive(Default)]
pub struct CollisionPasses {
    /// The cells beside other ranks, or all cells if there are none.
    pub first: ByParity,
    /// Runs while the halos are on their way.
    pub interior: ByParity,
}

/// The transfers between a level and the next finer one, by the parity of the coarser.
#[derive(Clone, Default)]
pub struct InterfacePasses {
    /// Right after the coarse collision.
    pub before_fine_steps: ByParity,
    pub after_fine_steps: ByParity,
    /// Gives the fine ghosts a true state, if the coupling itself does not. Only gradients and probes need that.
    pub refresh_ghosts: ByParity,
}

struct SlotWork {
    slot: Slot,
    /// The level by whose parity it goes.
    level: usize,
    work: ByParity,
}

#[derive(Default)]
pub struct LevelSchedule {
    pub number: usize,
    /// A level with nothing to do is left out, unless a finer one has work.
    pub is_empty: bool,
    pub collision: CollisionPasses,
    pub halos: HaloExchange,
    /// Counts a step, while anything depends on the time.
    pub tick: ByParity,
    pub interface: InterfacePasses,
    /// They count the level's own steps, and must be due at the same steps on every rank.
    pub tasks: Vec<PeriodicTask>,
    /// Periodic tasks that run before a step. Unlike `tasks`, they get no extra run when the grid is rebuilt.
    pub tasks_before: Vec<PeriodicTask>,
    slots: Vec<SlotWork>,
}

/// All the dispatches for one grid.
#[derive(Default)]
pub struct Schedule {
    pub levels: Vec<LevelSchedule>,
    /// Tasks over all levels, before and after a step of level 0.
    pub before_step: Vec<PeriodicTask>,
    pub after_step: Vec<PeriodicTask>,
}

impl LevelSchedule {
    pub fn new(number: usize) -> Self {
        Self { number, ..Self::default() }
    }

    pub fn add(&mut self, slot: Slot, work: ByParity) {
        self.add_on(slot, self.number, work);
    }

    /// Adds `work` on the cells of another `level`. A finer one has caught up by then, and a coarser one is ahead.
    pub fn add_on(&mut self, slot: Slot, level: usize, work: ByParity) {
        self.slots.push(SlotWork { slot, level, work });
    }

    fn record_slot(&self, slot: Slot, steps: u64, recording: &mut Recording) {
        for entry in self.slots.iter().filter(|entry| entry.slot == slot) {
            recording.run(entry.work.after((steps << entry.level).div_ceil(1 << self.number)));
        }
    }
}

impl Schedule {
    /// Step number `step` of level 0, counted from 1. The clocks stand still unless it `ticks`.
    pub fn record_step(&self, step: u64, ticks: bool, recording: &mut Recording) {
        PeriodicTask::record_due(&self.before_step, step - 1, recording);
        self.record_level(0, step, ticks, recording);
        PeriodicTask::record_due(&self.levels[0].tasks, step, recording);
        PeriodicTask::record_due(&self.after_step, step, recording);
    }

    /// Step number `step` of a level and, recursively, two of each finer one.
    fn record_level(&self, number: usize, step: u64, ticks: bool, recording: &mut Recording) {
        let level = &self.levels[number];
        PeriodicTask::record_due(&level.tasks_before, step - 1, recording);
        level.record_slot(Slot::PreCollision, step - 1, recording);
        recording.run(level.collision.first.after(step - 1));
        level.record_slot(Slot::PostCollision, step, recording);
        recording.run(level.halos.send.after(step));
        recording.run(level.collision.interior.after(step - 1));
        recording.run(level.halos.receive.after(step));
        recording.run(level.interface.before_fine_steps.after(step));
        level.record_slot(Slot::Boundary, step, recording);
        if ticks {
            recording.run(level.tick.after(step));
        }
        level.record_slot(Slot::PostBoundary, step, recording);

        let has_finer_work = self.levels[number + 1..].iter().any(|finer| !finer.is_empty);
        if has_finer_work {
            self.record_level(number + 1, 2 * step - 1, ticks, recording);
            self.record_level(number + 1, 2 * step, ticks, recording);
        }
        level.record_slot(Slot::PostFinerLevels, step, recording);
        if has_finer_work {
            recording.run(level.interface.after_fine_steps.after(step));
        }
        level.record_slot(Slot::PostTransfer, step, recording);

        if has_finer_work {
            let tasks = &self.levels[number + 1].tasks;
            let ends_coarsest_step = step.is_multiple_of(1 << number);
            if ends_coarsest_step || tasks.iter().any(|task| task.is_due(2 * step)) {
                recording.run(level.interface.refresh_ghosts.after(step));
            }
            PeriodicTask::record_due(tasks, 2 * step, recording);
        }
    }
}
