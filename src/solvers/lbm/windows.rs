//! Whatever needs a cell's neighbours works on windows: boxes of velocities that any tract of the grid can fill.
//! Fields come that way too, piece by piece, so that none is ever held whole.

use glam::UVec3;

use super::mirror::GhostCellExchange;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use crate::case::{Domain, Field};
use crate::error::{Error, Result};
use crate::geometry::BLOCK;
use crate::gpu::ByParity;
use crate::gpu::wgsl::{vec2u, vec3i, vec3u};
use crate::gpu::{Buffer, Gpu, Recording, shader_struct};
use crate::grid::{Level, Region};
use crate::solvers::{Cells, Piece, Taker};

shader_struct! {
    /// See `shaders/solvers/lbm/window.wgsl`.
    MacroscopicTile {
        /// The box that is wanted.
        origin: vec3i,
        field: u32,
        size: vec3u,
        density: f32,
        /// The cells that the window has round each box, for gradients.
        margin: vec3u,
        /// How many boxes it has, and the first of them in `origins`.
        count: u32,
        first: u32,
        /// Of the field.
        components: u32,
        spares: vec2u,
    }
}

/// The most cells in a window that is read back, and in one that stays on the device.
const READ_CELLS: u64 = 1 << 19;
const SWEEP_CELLS: u64 = 1 << 22;
/// Each level of blocks has its own window, which is kept to this or to an eighth of the level.
const BLOCK_SWEEP_CELLS: u64 = 1 << 17;
/// The most bytes that one binding holds for a cell of a window.
const WIDEST: u64 = 32;

impl MacroscopicTile {
    fn of(piece: Region, margin: UVec3) -> Self {
        Self {
            origin: piece.origin.as_ivec3().into(),
            size: piece.size.into(),
            margin: margin.into(),
            count: 1,
            ..Self::default()
        }
    }

    /// Windows on `count` whole blocks, each with at most `most` cells.
    fn on_blocks(domain: &Domain, count: usize, margin: UVec3, most: u64) -> Vec<Self> {
        let one = Self::of(Region::whole(domain.axes() * (BLOCK - 1) + 1), margin);
        let each = (most / one.padded_cells()).max(1) as usize;
        (0..count)
            .step_by(each)
            .map(|first| Self { first: first as u32, count: each.min(count - first) as u32, ..one })
            .collect()
    }

    pub fn cells(&self) -> u64 {
        Region::whole(self.size.into()).count() * u64::from(self.count)
    }

    pub fn padded_cells(&self) -> u64 {
        Region::whole(UVec3::from(self.size) + 2 * UVec3::from(self.margin)).count() * u64::from(self.count)
    }

    pub fn rows(&self) -> u64 {
        self.cells() / u64::from(self.size[0])
    }
}

/// Whether a tract of the window's level may hold some of it.
fn holds_some(state: &State, patch: usize, domain: &Domain, window: &MacroscopicTile) -> bool {
    let slab = state.patch(patch).slab;
    let axis = slab.axis;
    let layers = domain.cells[slab.axis];
    let first = window.origin[axis] as u32 + (layers - 1) * window.margin[axis];
    let mut reached = first..first + window.size[axis] + 2 * window.margin[axis];
    state.pool.is_some() || reached.any(|layer| slab.layers().contains(&(layer % layers)))
}

fn origins(state: &State, corners: impl Iterator<Item = UVec3>) -> Result<Buffer> {
    let mut origins: Vec<[u32; 4]> = corners.map(|corner| corner.extend(0).to_array()).collect();
    origins.resize(origins.len().max(1), [0; 4]);
    state.gpu.buffer_of("window origins", &origins)
}

/// Windows that cover a level: runs of its blocks, or of whole rows within one slab.
pub struct TiledPass<'a> {
    state: &'a State,
    level: Level<'a>,
    /// Each with its tract.
    windows: Vec<(usize, MacroscopicTile)>,
    /// The cells of the largest, with its margin.
    pub window_cells: u64,
    margin: u32,
}

impl<'a> TiledPass<'a> {
    pub fn new(state: &'a State, level: &Level<'a>, reach: u32) -> Result<Self> {
        let margin = level.domain.axes() * reach;
        let most = SWEEP_CELLS.min(state.gpu.limits().binding_bytes / WIDEST);
        let of_patch = |patch: usize| {
            let windows = match level.blocks() {
                Some(blocks) => MacroscopicTile::on_blocks(
                    level.domain,
                    blocks.own_keys().len(),
                    margin,
                    most.min(BLOCK_SWEEP_CELLS.max(state.patches[patch].cells / 8)),
                ),
                None => state.patches[patch]
                    .slab
                    .region
                    .pieces(most, margin)
                    .map(|piece| MacroscopicTile::of(piece, margin))
                    .collect(),
            };
            windows.into_iter().map(move |window| (patch, window))
        };
        let windows: Vec<(usize, MacroscopicTile)> = state.patches_of(level.number).flat_map(of_patch).collect();
        if level.blocks().is_none() && windows[0].1.size[0] < level.domain.cells.x {
            return Err(Error::input("a row of cells along x is too long for the gradients that the case needs")
                .help("use a larger cell"));
        }
        let window_cells = windows.iter().map(|(_, window)| window.padded_cells()).max().unwrap_or(1);
        Ok(Self { state, level: *level, windows, window_cells, margin: reach })
    }

    pub fn rows(&self) -> u64 {
        self.windows.iter().map(|(_, window)| window.rows()).sum()
    }

    /// Fills each window and runs `stages` on it, with the threads that `threads` gives for it.
    pub fn run(
        &self,
        stages: &[Stage],
        more: &[(&str, &Buffer)],
        threads: impl Fn(&MacroscopicTile) -> u64,
    ) -> Result<ByParity> {
        self.run_from_row(0, stages, more, threads)
    }

    /// The same, with `first_run` telling each window the number of its first row.
    pub fn run_from_row(
        &self,
        mut row: u64,
        stages: &[Stage],
        more: &[(&str, &Buffer)],
        threads: impl Fn(&MacroscopicTile) -> u64,
    ) -> Result<ByParity> {
        let state = self.state;
        let level = self.level;
        let mut work = GhostCellExchange { state, level: &level, of_sent: false }.of_halo(self.margin)?;
        let states = state.gpu.buffer("window cells", 16 * self.window_cells)?;
        let origins =
            origins(state, level.blocks().into_iter().flat_map(|blocks| blocks.own_keys()).map(|key| key * BLOCK))?;
        for (patch, window) in &self.windows {
            let uniform = state.gpu.buffer_of("window", &[*window])?;
            let first = state.gpu.buffer_of("first row", &[row as u32, 0, 0, 0])?;
            let buffers =
                [&[("window", &uniform), ("states", &states), ("origins", &origins), ("first_run", &first)], more]
                    .concat();
            for source in
                state.sources_of(level.number).filter(|&source| holds_some(state, source, level.domain, window))
            {
                work.extend(state.dispatch(Stage::FillWindow, source, &buffers, window.padded_cells())?);
            }
            for &stage in stages {
                work.extend(state.dispatch(stage, *patch, &buffers, threads(window))?);
            }
            row += window.rows();
        }
        Ok(work)
    }
}

/// What can put a field into the `values` of a window.
pub trait Filler {
    fn gpu(&self) -> &Gpu;

    /// The work for windows on `level` that are no larger than `largest`.
    fn prepare(
        &self,
        field: Field,
        level: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<ByParity>>;

    /// Whether `window` needs item `n` of that work.
    fn needs(&self, _n: usize, _domain: &Domain, _window: &MacroscopicTile) -> bool {
        true
    }
}

impl Filler for State {
    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// An item for each tract, and then one for them all.
    fn prepare(
        &self,
        field: Field,
        level: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<ByParity>> {
        let is_mixed = field == Field::Fraction || (field == Field::Density && self.has_phases);
        let is_stored = field.is_averaged() || field.is_viscous() || matches!(field, Field::Scalar(_)) || is_mixed;
        let patches = self.patches_of(level);
        let source = if is_stored { Stage::StoredField } else { Stage::FillWindow };
        let derive = self.dispatch(Stage::DeriveField, patches.start, buffers, largest.cells() * u64::from(!is_stored));
        let is_needed = |patch: usize| patches.contains(&patch) || field.has_gradient();
        let fill =
            |patch: usize| self.dispatch(source, patch, buffers, largest.padded_cells() * u64::from(is_needed(patch)));
        self.sources_of(level).map(fill).chain([derive]).collect()
    }

    fn needs(&self, n: usize, domain: &Domain, window: &MacroscopicTile) -> bool {
        n >= self.sources_of(0).len() || holds_some(self, n, domain, window)
    }
}

pub struct Reader<'a> {
    pub plan: &'a FlowPlan,
    pub filler: &'a dyn Filler,
    pub field: Field,
    pub steps: u64,
}

impl Reader<'_> {
    fn margin(&self) -> UVec3 {
        self.plan.domain.axes() * u32::from(self.field.has_gradient())
    }

    fn most_cells(&self) -> u64 {
        READ_CELLS.min(self.filler.gpu().limits().binding_bytes / WIDEST)
    }

    pub fn stream(&self, cells: Cells, take: Taker) -> Result<()> {
        let (level, keys) = match cells {
            Cells::Blocks(level, keys) => (level, keys),
            Cells::Box(region) => {
                let pieces = region.pieces(self.most_cells(), self.margin());
                return self.fill(
                    0,
                    pieces.map(|piece| (MacroscopicTile::of(piece, self.margin()), vec![piece.origin])),
                    take,
                );
            }
        };
        let with_origins = |window: MacroscopicTile| {
            let keys = &keys[window.first as usize..][..window.count as usize];
            (MacroscopicTile { first: 0, ..window }, keys.iter().map(|key| key * BLOCK).collect())
        };
        let windows = MacroscopicTile::on_blocks(&self.plan.domain, keys.len(), self.margin(), self.most_cells());
        self.fill(level, windows.into_iter().map(with_origins), take)
    }

    /// `windows` come with the corners of their boxes, and none is larger than the first.
    fn fill(
        &self,
        level: usize,
        windows: impl Iterator<Item = (MacroscopicTile, Vec<UVec3>)>,
        take: Taker,
    ) -> Result<()> {
        let gpu = self.filler.gpu();
        let field = self.field;
        let mut windows = windows.peekable();
        let Some(&(largest, _)) = windows.peek() else { return Ok(()) };
        let uniform = gpu.buffer_of("window", &[largest])?;
        let states = gpu.buffer("window cells", 16 * largest.padded_cells())?;
        let origins = gpu.buffer("window origins", 16 * u64::from(largest.count))?;
        let values = gpu.buffer("field values", 4 * field.components() as u64 * largest.cells())?;
        let buffers = [("window", &uniform), ("states", &states), ("values", &values), ("origins", &origins)];
        let work = self.filler.prepare(field, level, &largest, &buffers)?;

        let steps = self.steps << level;
        let components = field.components() as u32;
        let scalar = self.plan.flow.scalars.iter().position(|scalar| scalar.field == field);
        let number = field.number() + scalar.unwrap_or(0) as u32;
        for (window, corners) in windows {
            gpu.write(
                &uniform,
                &[MacroscopicTile { field: number, density: self.plan.flow.density as f32, components, ..window }],
            );
            gpu.write(&origins, &corners.iter().map(|corner| corner.extend(0).to_array()).collect::<Vec<_>>());
            let mut recording = Recording::default();
            let needed = work.iter().enumerate().filter(|&(n, _)| self.filler.needs(n, &self.plan.domain, &window));
            needed.for_each(|(_, work)| recording.run(work.after(steps)));
            take(Piece { values: &values, size: window.size.into(), origins: &corners }, recording)?;
        }
        Ok(())
    }
}
