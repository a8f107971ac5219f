//! The root rank's proxy for a distributed solver. It acts as a solver that has every cell, and sends each call on to
//! the workers.

use glam::UVec3;

use super::worker::Command;
use crate::archive::Archive;
use crate::case::Field;
use crate::error::Result;
use crate::geometry::BLOCK;
use crate::gpu::{Dispatch, Gpu, Readings, Recording};
use crate::grid::{Hierarchy, Partition, Region};
use crate::solvers::{CellCounts, Cells, Fields, Piece, Sample, Sink, Solver, Surface, Taker};

/// The most cells of a field in one message.
const MOST_CELLS_PER_MESSAGE: u64 = 1 << 19;

pub struct RootSolver {
    local: Box<dyn Solver>,
    partition: Partition,
}

/// Receives a field in some boxes of cells: their common size, their origins, and the values.
type Receiver<'a> = &'a mut dyn FnMut(UVec3, &[UVec3], &[f32]) -> Result<()>;

impl RootSolver {
    /// Returns `local` itself if the run has one rank.
    pub fn wrap(local: Box<dyn Solver>) -> Box<dyn Solver> {
        match local.partition() {
            Some(partition) if !partition.comm.is_single() => Box::new(Self { partition: partition.clone(), local }),
            _ => local,
        }
    }

    fn broadcast(&self, command: Command) -> Result<()> {
        self.partition.comm.send_to_all(&command.to_bytes())
    }

    fn values_of(&self, rank: usize, field: Field, cells: Cells) -> Result<Vec<f32>> {
        if rank == 0 {
            return self.local.field_values(field, cells);
        }
        let command = match cells {
            Cells::Box(Region { origin, size }) => {
                Command::FieldInBox { field, origin: origin.into(), size: size.into() }
            }
            Cells::Blocks(level, keys) => {
                Command::FieldInBlocks { field, level, keys: keys.iter().map(UVec3::to_array).collect() }
            }
        };
        let replies = self.partition.comm.exchange(vec![(rank, command.to_bytes())], &[rank])?;
        Ok(bytemuck::pod_collect_to_vec(&replies[0]))
    }

    /// Fetches a field one piece after another, so that the root never holds more than one.
    fn fetch(&self, field: Field, cells: Cells, receive: Receiver) -> Result<()> {
        if field.has_gradient() {
            let mut recording = Recording::default();
            self.record_halo_exchange(&mut recording);
            self.gpu().execute(recording)?;
        }
        let bytes_per_cell = 4 * field.components() as u64;
        let most_cells = MOST_CELLS_PER_MESSAGE.min(self.gpu().limits().binding_bytes / bytes_per_cell);
        match cells {
            Cells::Box(region) => self.fetch_box(field, region, most_cells, receive),
            Cells::Blocks(level, keys) => self.fetch_blocks(field, level, keys, most_cells, receive),
        }
    }

    fn fetch_box(&self, field: Field, region: Region, most_cells: u64, receive: Receiver) -> Result<()> {
        for (rank, subdomain) in self.partition.split(region) {
            for piece in subdomain.pieces(most_cells, UVec3::ZERO) {
                receive(piece.size, &[piece.origin], &self.values_of(rank, field, Cells::Box(piece))?)?;
            }
        }
        Ok(())
    }

    /// A block that lies on several ranks is spliced together from the layers that each of them owns.
    fn fetch_blocks(
        &self,
        field: Field,
        level: usize,
        keys: &[UVec3],
        most_cells: u64,
        receive: Receiver,
    ) -> Result<()> {
        let size = UVec3::new(BLOCK, BLOCK, if self.partition.axis() == 2 { BLOCK } else { 1 });
        let most_blocks = (most_cells / Region::whole(size).count()) as usize;
        for (holders, keys) in self.partition.split_blocks(level, keys, most_blocks) {
            let mut values = self.values_of(holders.start, field, Cells::Blocks(level, keys))?;
            for rank in holders.skip(1) {
                let more = self.values_of(rank, field, Cells::Blocks(level, keys))?;
                self.partition.splice(rank, level, keys, &more, &mut values);
            }
            let origins: Vec<UVec3> = keys.iter().map(|key| key * BLOCK).collect();
            receive(size, &origins, &values)?;
        }
        Ok(())
    }
}

impl Fields for RootSolver {
    fn hierarchy(&self) -> Option<&Hierarchy> {
        self.local.hierarchy()
    }

    fn gpu(&self) -> &Gpu {
        self.local.gpu()
    }

    fn pressure_offset(&self) -> f64 {
        self.local.pressure_offset()
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        self.fetch(field, cells, &mut |size, origins, values| {
            take(Piece { values: &self.gpu().buffer_of("field values", values)?, size, origins }, Recording::default())
        })
    }

    fn read_field(&self, field: Field, cells: Cells, sink: Sink) -> Result<()> {
        self.fetch(field, cells, &mut |_, _, values| sink(values))
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        self.broadcast(Command::Surfaces)?;
        self.local.read_surfaces()
    }
}

impl Solver for RootSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.announce(&Command::Step.to_bytes());
        self.local.record_step(recording);
    }

    fn cell_counts(&self) -> CellCounts {
        self.local.cell_counts()
    }

    fn warnings(&self) -> Vec<String> {
        self.local.warnings()
    }

    fn record_sample(&self, recording: &mut Recording) {
        recording.announce(&Command::Sample.to_bytes());
        self.local.record_sample(recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.local.take_sample(readings)
    }

    fn record_halo_exchange(&self, recording: &mut Recording) {
        recording.announce(&Command::HaloExchange.to_bytes());
        self.local.record_halo_exchange(recording);
    }

    fn allocated(&self) -> Result<u64> {
        self.broadcast(Command::Allocated)?;
        self.local.allocated()
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        self.broadcast(Command::Checkpoint { loads: archive.is_loading(), format: archive.format })?;
        archive.collective(&self.partition.comm, |archive| self.local.checkpoint(archive))
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        self.local.copy_state()
    }
}
