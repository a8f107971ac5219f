//! A solver that is spread over a team, as the part that leads it sees it: like one that has every cell.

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

/// Takes the size and the corners of some boxes, and a field in them.
type Receiver<'a> = &'a mut dyn FnMut(UVec3, &[UVec3], &[f32]) -> Result<()>;

impl RootSolver {
    /// `local` itself, if it has no team.
    pub fn wrap(local: Box<dyn Solver>) -> Box<dyn Solver> {
        match local.partition().filter(|partition| !partition.comm.is_single()).cloned() {
            Some(partition) => Box::new(Self { local, partition }),
            None => local,
        }
    }

    fn command(&self, command: Command) -> Result<()> {
        self.partition.comm.send_to_all(&command.to_bytes())
    }

    fn values_of(&self, rank: usize, field: Field, cells: Cells) -> Result<Vec<f32>> {
        if rank == 0 {
            return self.local.field_values(field, cells);
        }
        let command = match cells {
            Cells::Box(Region { origin, size }) => Command::Box(field, origin.into(), size.into()),
            Cells::Blocks(level, keys) => Command::Blocks(field, level, keys.iter().map(UVec3::to_array).collect()),
        };
        Ok(bytemuck::pod_collect_to_vec(&self.partition.comm.exchange(vec![(rank, command.to_bytes())], &[rank])?[0]))
    }

    /// Asks for one piece after another, so that no more than one is ever here.
    fn fetch(&self, field: Field, cells: Cells, receive: Receiver) -> Result<()> {
        if field.has_gradient() {
            let mut recording = Recording::default();
            self.record_halo_exchange(&mut recording);
            self.gpu().execute(recording)?;
        }
        let most = MOST_CELLS_PER_MESSAGE.min(self.gpu().limits().binding_bytes / (4 * field.components() as u64));
        let (level, keys) = match cells {
            Cells::Blocks(level, keys) => (level, keys),
            Cells::Box(region) => {
                let pieces =
                    |(rank, local): (usize, Region)| local.pieces(most, UVec3::ZERO).map(move |piece| (rank, piece));
                return self.partition.split(region).flat_map(pieces).try_for_each(|(rank, piece)| {
                    receive(piece.size, &[piece.origin], &self.values_of(rank, field, Cells::Box(piece))?)
                });
            }
        };
        let size = UVec3::new(BLOCK, BLOCK, if self.partition.axis() == 2 { BLOCK } else { 1 });
        for (holders, keys) in self.partition.split_blocks(level, keys, (most / Region::whole(size).count()) as usize) {
            let mut values = self.values_of(holders.start, field, Cells::Blocks(level, keys))?;
            for rank in holders.skip(1) {
                let more = self.values_of(rank, field, Cells::Blocks(level, keys))?;
                self.partition.splice(rank, (level, keys), &more, &mut values);
            }
            receive(size, &keys.iter().map(|key| key * BLOCK).collect::<Vec<_>>(), &values)?;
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
        self.command(Command::Surfaces).and_then(|()| self.local.read_surfaces())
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
        self.command(Command::Allocated).and_then(|()| self.local.allocated())
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        self.command(Command::Checkpoint { loads: archive.is_loading(), format: archive.format })?;
        archive.collective(&self.partition.comm, |archive| self.local.checkpoint(archive))
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        self.local.copy_state()
    }
}
