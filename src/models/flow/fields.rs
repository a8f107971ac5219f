//! Fields computed on the device and read back in pieces, so that the host never holds one whole.

use glam::UVec3;

use super::shaders::Stage;
use super::state::State;
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::gpu::{Pending, Recording, shader_struct};
use crate::grid::Region;
use crate::models::Sink;

shader_struct! {
    /// See `shaders/flow/window.wgsl`.
    Window { origin: [i32; 3], field: u32, size: [u32; 3], density: f32, margin: [u32; 3], spare: u32 }
}

/// The most cells in a window.
const PIECE: u64 = 1 << 19;

pub struct Reader<'a> {
    pub state: &'a State,
    pub domain: &'a Domain,
    pub density: f64,
    pub steps: u64,
}

impl Reader<'_> {
    pub fn read(&self, field: Field, region: Region, sink: Sink) -> Result<()> {
        let (state, gpu) = (self.state, &self.state.gpu);
        let has_gradients = matches!(field, Field::Vorticity | Field::QCriterion);
        let margin = UVec3::new(1, 1, u32::from(self.domain.dimensions == 3)) * u32::from(has_gradients);
        let pieces = || region.pieces(PIECE.min(gpu.limits().binding_bytes / 16), margin);
        let largest = pieces().next().unwrap_or(region);
        let padded = (largest.size + 2 * margin).as_u64vec3().element_product();
        let (window, states) =
            (gpu.buffer("window", size_of::<Window>() as u64)?, gpu.buffer("window cells", 16 * padded)?);
        let values = gpu.buffer("field values", 4 * field.components() as u64 * largest.count())?;
        let buffers = [("window", &window), ("states", &states), ("values", &values)];
        let fill = (0..state.layout.slabs.len()).map(|slab| state.dispatch(Stage::FillWindow, slab, &buffers, padded));
        let (fill, derive) =
            (fill.collect::<Result<Vec<_>>>()?, state.dispatch(Stage::DeriveField, 0, &buffers, largest.count())?);

        let mut deliver = |(pending, count): (Pending, u64)| sink(gpu.wait(pending)?.take(count as usize));
        let mut in_flight = None;
        for piece in pieces() {
            let (origin, size) = (piece.origin.as_ivec3().to_array(), piece.size.to_array());
            let density = self.density as f32;
            gpu.write(
                &window,
                &[Window { origin, field: field as u32, size, density, margin: margin.to_array(), spare: 0 }],
            );
            let mut recording = Recording::default();
            for (slab, fill) in state.layout.slabs.iter().zip(&fill) {
                let (axis, layers) = (slab.axis, self.domain.cells[slab.axis]);
                let first = piece.origin[axis] + layers - margin[axis];
                if (first..first + piece.size[axis] + 2 * margin[axis])
                    .any(|layer| slab.layers().contains(&(layer % layers)))
                {
                    recording.run(fill.after(self.steps));
                }
            }
            let count = field.components() as u64 * piece.count();
            recording.run(derive.after(self.steps));
            recording.read(&values, 4 * count);
            in_flight.replace((gpu.submit(recording)?, count)).map(&mut deliver).transpose()?;
        }
        in_flight.map_or(Ok(()), deliver)
    }
}
