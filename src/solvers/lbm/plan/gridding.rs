//! Builds the grid of a case: a whole box of cells, or blocks.

use glam::IVec3;

use super::settings::CoreSettings;
use crate::case::{Domain, DomainBc, Flow, Memory, Problem, Side};
use crate::comm::Communicator;
use crate::error::Result;
use crate::geometry::{Geometry, LayerRange, SideTopology, Solid, SolidTree, Topology};
use crate::grid::{self, BlockGrid, BoxGrid, Grid, Partition, Tiling, Zones};
use crate::solvers::HasRoom;
use crate::words;

/// Blocks are slower than a box, so by default a domain gets them only if it has this many cells.
const LARGE: u64 = 1 << 20;
/// And only if they hold no more than this share of the box.
const SPARSE_SHARE: f64 = 0.5;

pub fn topology(flow: &Flow, domain: &Domain) -> Topology {
    let beyond = |side: Side| match flow.face(side) {
        DomainBc::Periodic => SideTopology::Periodic,
        DomainBc::Slip => SideTopology::Mirror,
        face if face.pressure().is_some() => SideTopology::Open,
        _ => SideTopology::Closed,
    };
    Topology { cells: domain.cells, faces: Side::ALL.map(beyond) }
}

pub struct GridBuilder<'a> {
    pub problem: &'a Problem,
    pub flow: &'a Flow,
    pub settings: &'a CoreSettings,
    pub comm: &'a Communicator,
    /// The steps of the lattice's directions.
    pub steps: Vec<IVec3>,
    /// Refines the blocks where physics modules need finer cells from the start.
    pub refine: &'a dyn Fn(&mut BlockGrid),
}

fn is_mostly_solid(problem: &Problem, solids: &[Solid]) -> bool {
    let points = problem.domain.sample_points(None, 23);
    let solids = SolidTree::new(solids);
    let solid = points.iter().filter(|&&point| solids.contains(point)).count();
    solid as f64 > (1.0 - SPARSE_SHARE) * points.len() as f64
}

impl GridBuilder<'_> {
    fn topology(&self) -> Topology {
        topology(self.flow, &self.problem.domain)
    }

    fn all_layers(&self) -> LayerRange {
        LayerRange::whole(&self.topology(), self.problem.domain.dimensions)
    }

    fn needs_blocks(&self) -> bool {
        self.problem.domain.finest > 0 || self.flow.numerics.memory == Some(Memory::Sparse)
    }

    fn check(&self) -> Result<()> {
        let Self { problem, flow, comm, .. } = *self;
        let whole = self.all_layers();
        if !comm.is_single() && whole.count < Partition::FEWEST_LAYERS * comm.size as u32 {
            let axis = words::AXES[whole.axis];
            let fewest = Partition::FEWEST_LAYERS;
            let fault =
                format!("has {} cells along {axis}, and each of {} devices needs {fewest}", whole.count, comm.size);
            return Err(problem
                .place
                .key("domain")
                .error(fault, format!("use fewer devices, or turn a longer side along {axis}")));
        }
        if problem.domain.finest > 0 && flow.numerics.memory == Some(Memory::Dense) {
            return Err(flow
                .place
                .key("numerics")
                .key("memory")
                .error("cannot be Dense on a refined grid", "leave it out"));
        }
        Ok(())
    }

    pub fn build_grid(&self, solids: Vec<Solid>, has_room: HasRoom, warnings: &mut Vec<String>) -> Result<Grid> {
        self.check()?;
        let may_be_sparse = match self.settings.preferred_memory {
            _ if self.flow.numerics.memory.is_some() => false,
            Some(preferred) => preferred == Memory::Sparse,
            None => self.problem.domain.count() > LARGE,
        };
        if self.needs_blocks() || (may_be_sparse && is_mostly_solid(self.problem, &solids)) {
            self.blocks(solids, has_room, warnings)
        } else {
            self.whole_box(solids, has_room)
        }
    }

    fn whole_box(&self, solids: Vec<Solid>, has_room: HasRoom) -> Result<Grid> {
        let domain = &self.problem.domain;
        has_room(domain.wanted_cells)?;
        let whole = self.all_layers();
        let partition = Partition::new(self.comm, whole, &vec![1.0; whole.count as usize]);
        let geometry = Geometry::of_layers(&solids, domain, &self.topology(), &self.steps, partition.layer_range(0));
        Ok(Grid::Box(BoxGrid::new(*domain, self.topology(), solids, geometry, partition)?))
    }

    /// Falls back on a box, if blocks are not needed and turn out to save too little.
    fn blocks(&self, solids: Vec<Solid>, has_room: HasRoom, warnings: &mut Vec<String>) -> Result<Grid> {
        let Problem { domain, refine, .. } = self.problem;
        let comm = self.comm;
        let topology = self.topology();
        // How much the device needs is known only once the host has laid the bodies on the blocks.
        has_room(if solids.is_empty() { domain.wanted_cells } else { 0.0 })?;
        let tilings = Tiling::of_levels(domain, &topology.faces);
        let shapes = grid::solids_of(&refine.zones, domain, warnings)?;
        let zones = Zones {
            domain,
            tilings: &tilings,
            bodies: SolidTree::new(&solids[..]),
            has_unfitted_bodies: self.settings.has_unfitted_bodies,
        };
        zones.check_sizes(&refine.zones, &shapes, |cells| has_room(cells).is_ok())?;
        let static_blocks = zones.refine(&refine.zones, &shapes)?;
        let mut blocks = BlockGrid::new(domain, topology.faces, solids, self.steps.clone(), static_blocks);
        (self.refine)(&mut blocks);
        let pinned_blocks = blocks.pinned_blocks.clone();
        let cells = blocks.cells_in(&pinned_blocks);
        if !self.needs_blocks() && cells as f64 > SPARSE_SHARE * domain.wanted_cells {
            return self.whole_box(blocks.solids, has_room);
        }
        if refine.adapt.as_ref().and_then(|adapt| adapt.max_cells).is_some_and(|most| most < cells) {
            let fault =
                format!("is less than the {} cells that the grid has before it adapts", words::number(cells as f64));
            return Err(refine.place.key("adapt").key("max_cells").error(fault, "raise it, or refine less"));
        }
        has_room(cells as f64)?;
        blocks.partition = Partition::new(comm, self.all_layers(), &blocks.work_by_layer(&pinned_blocks));
        blocks.change_to(pinned_blocks);
        // Equal work is not equal memory.
        if !comm.is_single() {
            has_room(f64::from(blocks.slots()) * f64::from(tilings[0].block_cells()) * comm.size as f64)?;
        }
        Ok(Grid::Blocks(blocks))
    }
}
