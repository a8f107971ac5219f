//! All the work on the boundaries of one level.

use bytemuck::Pod;

use super::persistent_state::BoundaryState;
use super::surfaces::Surfaces;
use crate::diagnostics::MeasurementKey;
use crate::error::Result;
use crate::field::Storage;
use crate::gpu::{Buffer, ByParity, Pass, Reduction};
use crate::schedule::PeriodicTask;

/// The work goes by the parity of the level's steps.
#[derive(Clone, Default)]
pub struct Boundaries {
    /// Samples what the rules need to know from before the collision.
    pub pre_collision: ByParity,
    /// Completes the links of the flow that streaming cannot fill.
    pub flow: ByParity,
    /// The conditions of the transported quantities. They run once the flow has met its own.
    pub transported: ByParity,
    /// Periodic tasks that run before a step of the level.
    pub tasks_before: Vec<PeriodicTask>,
    /// Periodic tasks that run after one.
    pub tasks: Vec<PeriodicTask>,
    /// Samples the flow round all walls, before their loads are summed, averaged or written.
    pub sample_for_output: ByParity,
    /// Feeds `loads` and `other_sums`.
    pub sum_over_walls: ByParity,
    pub loads: Option<Reduction>,
    pub other_sums: Vec<(MeasurementKey, Reduction)>,
    pub surfaces: Surfaces,
    /// The summed weights of the wall links of the leaves, over all ranks.
    pub link_weight: f64,
    pub state: BoundaryState,
}

impl Boundaries {
    /// Adds a thread of `pass` for each of `cells` to the flow's work. Returns the buffers that hold them, each with
    /// the number that it has.
    pub fn add_list<T: Pod>(
        &mut self,
        storage: &Storage,
        pass: &Pass,
        patch: usize,
        cells: &[T],
    ) -> Result<Vec<(Buffer, usize)>> {
        let mut buffers = Vec::new();
        for piece in storage.pieces(cells, size_of::<T>()) {
            let buffer = storage.gpu.buffer_of("boundary cells", piece)?;
            self.flow.extend(storage.dispatch(pass, patch, &[("cells", &buffer)], piece.len() as u64)?);
            buffers.push((buffer, piece.len()));
        }
        Ok(buffers)
    }
}
