//! The passes of one step of a gas. Each is followed by the ghost layers of what it has written.

use super::device::MOST_ROUNDS;
use super::fields::{DAMPING, MARKS, POPULATIONS, STATE};
use crate::case::{Domain, Scheme};
use crate::error::Result;
use crate::field::{Storage, ghost_layers};
use crate::gpu::{ByParity, Pass, shader_struct};

shader_struct! {
    /// See `shaders/solvers/pond/update.wgsl`.
    UpdateRound {
        number: u32,
        count: u32,
    }
}

/// Both go by the parity of the steps done before them.
pub struct PondSchedule {
    /// Looks at the initial state, and chooses the first step.
    pub start: ByParity,
    pub step: ByParity,
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/pond/{name}"))
}

/// The new mass, momentum and energy of a scheme in flux form.
fn conservative_update(storage: &Storage, domain: &Domain, scheme: Scheme) -> Result<ByParity> {
    let mut work = ByParity::default();
    for (number, patch) in storage.patches.iter().enumerate() {
        let faces = (patch.slab.region.size + domain.axes()).as_u64vec3().element_product();
        work.extend(storage.dispatch(&pass("fluxes"), number, &[], faces)?);
    }
    // The rounds after the first mend the cells that have been marked.
    let has_fallback = matches!(scheme, Scheme::Conservative { fallback: true, .. } | Scheme::Euler { order: 2, .. });
    let count = if has_fallback { MOST_ROUNDS as u32 } else { 1 };
    for number in 0..count {
        let round = storage.gpu.buffer_of("round", &[UpdateRound { number, count }])?;
        work.extend(storage.on_every_cell(&pass("update"), &[("this_round", &round)])?);
        work.extend(ghost_layers(storage, &[MARKS])?);
    }
    Ok(work)
}

impl PondSchedule {
    pub fn new(storage: &Storage, domain: &Domain, scheme: Scheme) -> Result<Self> {
        let on_cells = |name: &str| storage.on_every_cell(&pass(name), &[]);
        let new_ghosts = |fields: &[&str]| ghost_layers(storage, fields).map(ByParity::after_the_step);

        let mut start = ByParity::default();
        if scheme.has_fluxes() {
            start.extend(on_cells("shock_sensor")?);
            start.extend(ghost_layers(storage, &[DAMPING])?);
        }
        start.extend(storage.once(&pass("tick"), 0, &[])?);

        let mut step = ByParity::default();
        if scheme.has_fluxes() {
            step.extend(conservative_update(storage, domain, scheme)?);
            step.extend(new_ghosts(&[STATE])?);
            step.extend(start.clone().after_the_step());
            if matches!(scheme, Scheme::Conservative { .. }) {
                step.extend(on_cells("stream_collide")?);
                step.extend(new_ghosts(&[POPULATIONS])?);
            }
        } else {
            step.extend(on_cells("gather")?);
            if scheme == Scheme::CoMoving {
                step.extend(new_ghosts(&[STATE])?);
                step.extend(on_cells("collide_co_moving")?);
            }
            step.extend(new_ghosts(&[STATE, POPULATIONS, MARKS])?);
            step.extend(start.clone().after_the_step());
        }
        Ok(Self { start, step })
    }
}
