//! Whatever needs a cell's neighbours works on windows: boxes of velocities that any slab can fill.
//! Fields are read back that way too, piece by piece, so that the host never holds one whole.

use glam::UVec3;

use super::shaders::Stage;
use super::state::{ByParity, State};
use crate::case::{Domain, Field};
use crate::error::{Error, Result};
use crate::gpu::{Buffer, Pending, Recording, shader_struct};
use crate::grid::Region;
use crate::models::Sink;

shader_struct! {
    /// See `shaders/flow/window.wgsl`.
    Window { origin: [i32; 3], field: u32, size: [u32; 3], density: f32, margin: [u32; 3], spare: u32 }
}

/// The most cells in a window that is read back, and in one that stays on the device.
const READ_CELLS: u64 = 1 << 19;
const SWEEP_CELLS: u64 = 1 << 22;
/// The most bytes that one binding holds for a cell of a window.
const WIDEST: u64 = 32;

fn margin_of(domain: &Domain, cells: u32) -> UVec3 {
    UVec3::new(1, 1, u32::from(domain.dimensions == 3)) * cells
}

fn padded(piece: Region, margin: UVec3) -> u64 {
    (piece.size + 2 * margin).as_u64vec3().element_product()
}

fn window(piece: Region, margin: UVec3) -> Window {
    Window {
        origin: piece.origin.as_ivec3().to_array(),
        size: piece.size.to_array(),
        margin: margin.to_array(),
        ..Window::default()
    }
}

/// The slabs that hold some of `piece` or its margin.
fn slabs_under(state: &State, domain: &Domain, piece: Region, margin: UVec3) -> Vec<usize> {
    let holds_some = |&slab: &usize| {
        let slab = state.layout.slabs[slab];
        let (axis, layers) = (slab.axis, domain.cells[slab.axis]);
        let first = piece.origin[axis] + (layers - 1) * margin[axis];
        (first..first + piece.size[axis] + 2 * margin[axis]).any(|layer| slab.layers().contains(&(layer % layers)))
    };
    (0..state.layout.slabs.len()).filter(holds_some).collect()
}

/// Windows of whole rows that cover the domain, each within one slab.
pub struct Sweep<'a> {
    state: &'a State,
    domain: &'a Domain,
    margin: UVec3,
    pieces: Vec<(usize, Region)>,
    /// The cells of the largest, with its margin.
    pub window_cells: u64,
}

impl<'a> Sweep<'a> {
    pub fn new(state: &'a State, domain: &'a Domain, margin: u32) -> Result<Self> {
        let (margin, most) = (margin_of(domain, margin), SWEEP_CELLS.min(state.gpu.limits().binding_bytes / WIDEST));
        let slabs = state.layout.slabs.iter().enumerate();
        let pieces: Vec<(usize, Region)> =
            slabs.flat_map(|(n, slab)| slab.region.pieces(most, margin).map(move |piece| (n, piece))).collect();
        if pieces[0].1.size.x < domain.cells.x {
            return Err(Error::input("a row of cells along x is too long for the gradients that the case needs")
                .help("use a larger cell"));
        }
        let window_cells = pieces.iter().map(|&(_, piece)| padded(piece, margin)).max().unwrap_or(1);
        Ok(Self { state, domain, margin, pieces, window_cells })
    }

    /// Fills each window and runs `stages` on it, with the threads that `threads` gives for its box and its cells.
    pub fn run(
        &self,
        stages: &[Stage],
        more: &[(&str, &Buffer)],
        threads: impl Fn(Region, u64) -> u64,
    ) -> Result<ByParity> {
        let (state, mut work) = (self.state, ByParity::default());
        let states = state.gpu.buffer("window cells", 16 * self.window_cells)?;
        for &(slab, piece) in &self.pieces {
            let window = state.gpu.buffer_of("window", &[window(piece, self.margin)])?;
            let (buffers, cells) =
                ([&[("window", &window), ("states", &states)], more].concat(), padded(piece, self.margin));
            for source in slabs_under(state, self.domain, piece, self.margin) {
                work.extend(state.dispatch(Stage::FillWindow, source, &buffers, cells)?);
            }
            for &stage in stages {
                work.extend(state.dispatch(stage, slab, &buffers, threads(piece, cells))?);
            }
        }
        Ok(work)
    }
}

pub struct Reader<'a> {
    pub state: &'a State,
    pub domain: &'a Domain,
    pub density: f64,
    pub steps: u64,
}

impl Reader<'_> {
    pub fn read(&self, field: Field, region: Region, sink: Sink) -> Result<()> {
        let (state, gpu) = (self.state, &self.state.gpu);
        let margin = margin_of(self.domain, matches!(field, Field::Vorticity | Field::QCriterion).into());
        let pieces = || region.pieces(READ_CELLS.min(gpu.limits().binding_bytes / WIDEST), margin);
        let largest = pieces().next().unwrap_or(region);
        let (uniform, cells) = (gpu.buffer("window", size_of::<Window>() as u64)?, padded(largest, margin));
        let (states, values) = (
            gpu.buffer("window cells", 16 * cells)?,
            gpu.buffer("field values", 4 * field.components() as u64 * largest.count())?,
        );
        let buffers = [("window", &uniform), ("states", &states), ("values", &values)];
        let (source, derive) = match field.is_averaged() || field == Field::EddyViscosity {
            true => (Stage::StoredField, ByParity::default()),
            false => (Stage::FillWindow, state.dispatch(Stage::DeriveField, 0, &buffers, largest.count())?),
        };
        let fill = (0..state.layout.slabs.len())
            .map(|slab| state.dispatch(source, slab, &buffers, cells))
            .collect::<Result<Vec<_>>>()?;

        let mut deliver = |(pending, count): (Pending, u64)| sink(gpu.wait(pending)?.take(count as usize));
        let mut in_flight = None;
        for piece in pieces() {
            gpu.write(
                &uniform,
                &[Window { field: field as u32, density: self.density as f32, ..window(piece, margin) }],
            );
            let (mut recording, count) = (Recording::default(), field.components() as u64 * piece.count());
            slabs_under(state, self.domain, piece, margin)
                .into_iter()
                .for_each(|slab| recording.run(fill[slab].after(self.steps)));
            recording.run(derive.after(self.steps));
            recording.read(&values, 4 * count);
            in_flight.replace((gpu.submit(recording)?, count)).map(&mut deliver).transpose()?;
        }
        in_flight.map_or(Ok(()), deliver)
    }
}
