//! The memory that the blocks of all levels share, as pages of slots.
//!
//! A pool grows by a new page, which moves nothing. But a kernel branches on the page in every access. So while the
//! device has room for the last page twice, that is replaced by a longer one instead.

use super::pool_layout::PoolLayout;
use super::slabs::padded;
use super::spread::Page;
use crate::error::Result;
use crate::field::spec::{FieldSpec, StorageSpec};
use crate::gpu::{Bindings, Buffer, Gpu, Recording};

/// The share of the pool's bytes that it leaves free as it grows, for the lists of two grids and for the output.
const LIST_SHARE: f64 = 0.25;

/// One binding of every page.
#[derive(Clone)]
struct PageBinding {
    field: FieldSpec,
    /// Its number among the bindings that the field has on a page, and how many those are.
    number: usize,
    of_field: usize,
    arrays: u64,
}

#[derive(Clone)]
struct PoolPage {
    first_slot: u64,
    slots: u64,
    /// The cells from one array to the next.
    pitch: u64,
    /// One for each [`PageBinding`].
    buffers: Vec<Buffer>,
}

#[derive(Clone)]
pub struct Pool {
    pub layout: PoolLayout,
    levels: usize,
    bindings: Vec<PageBinding>,
    pages: Vec<PoolPage>,
    pub block_table: Buffer,
}

impl Pool {
    /// With no slots yet.
    pub fn new(spec: &StorageSpec, layout: PoolLayout, levels: usize, gpu: &Gpu) -> Result<Self> {
        let mut bindings = Vec::new();
        let mut add = |field: &FieldSpec, arrays: Vec<u64>| {
            let of_field = arrays.len();
            for (number, arrays) in arrays.into_iter().enumerate() {
                bindings.push(PageBinding { field: field.clone(), number, of_field, arrays });
            }
        };
        if let Some((field, _)) = spec.populations() {
            add(
                field,
                layout.page.arrays.chunk_by(|a, b| a.binding == b.binding).map(|all| all.len() as u64).collect(),
            );
        }
        for (field, spread) in spec.plain_fields().zip(&layout.page.spreads) {
            add(field, spread.arrays_by_binding(field.components).collect());
        }
        Ok(Self { layout, levels, bindings, pages: Vec::new(), block_table: gpu.buffer("block table", 4)? })
    }

    fn slots(&self) -> u64 {
        self.pages.last().map_or(0, |page| page.first_slot + page.slots)
    }

    fn slot_bytes(&self) -> u64 {
        let of_cell: u64 = self.bindings.iter().map(|binding| binding.arrays * binding.field.precision.bytes()).sum();
        of_cell * self.layout.block_cells()
    }

    /// The pages as kernels know them. The last one's pitch is [`Self::last_pitch`], so that it can change.
    pub fn pages(&self) -> Vec<Page> {
        let page = |own: &PoolPage| Page { first: own.first_slot * self.layout.block_cells(), pitch: Some(own.pitch) };
        let mut pages: Vec<Page> = self.pages.iter().map(page).collect();
        match pages.last_mut() {
            Some(last) => last.pitch = None,
            None => pages.push(Page::ONLY),
        }
        pages
    }

    pub fn last_pitch(&self) -> u64 {
        self.pages.last().map_or(0, |page| page.pitch)
    }

    /// The slots that the bindings hold, if no page is replaced.
    fn bindable_slots(&self) -> u64 {
        let page = &self.layout.page;
        (self.slots() + page.slots * (page.most_pages - self.pages.len() as u64)).min(self.layout.addressable_slots)
    }

    /// The slots that the last page can have, if it is replaced on the way to `wanted` in all.
    fn longer_last_page(&self, wanted: u64, gpu: &Gpu) -> Option<u64> {
        let last = self.pages.last()?;
        let slots = (wanted - last.first_slot).min(self.layout.page.slots);
        let bytes = ((1.0 + LIST_SHARE) * (slots * self.slot_bytes()) as f64) as u64;
        if slots > last.slots && gpu.room_for(bytes) == bytes { Some(slots) } else { None }
    }

    /// How many of `wanted` slots it could have, with what it has now. Also tells what limits that.
    pub fn affordable_slots(&self, wanted: u64, gpu: &Gpu) -> (u64, &'static str) {
        let Some(last) = self.pages.last().filter(|_| wanted > self.slots()) else { return (wanted, "") };
        let gained = self.longer_last_page(wanted, gpu).map_or(0, |slots| slots - last.slots);
        let bindable = (self.bindable_slots() + gained).min(self.layout.addressable_slots);
        let wanted = wanted.min(bindable);
        let with_lists = (1.0 + LIST_SHARE) * self.slot_bytes() as f64;
        let held = self.slots() * self.slot_bytes();
        let lacking = (wanted as f64 * with_lists).ceil() as u64 - held;
        let room = gpu.room_for(lacking);
        if room == lacking {
            return (wanted, "the adapter's bindings");
        }
        ((((held + room) as f64 / with_lists) as u64).max(self.slots()), "the adapter's memory")
    }

    fn new_page(&self, first_slot: u64, slots: u64, gpu: &Gpu) -> Result<PoolPage> {
        let narrowest = self.bindings.iter().map(|binding| binding.field.precision.bytes()).fold(4, u64::min);
        let pitch = padded(self.layout.block_cells() * slots, narrowest);
        let mut buffers = Vec::new();
        for PageBinding { field, arrays, .. } in &self.bindings {
            buffers.push(gpu.buffer("blocks of cells", arrays * pitch * field.precision.bytes())?);
        }
        Ok(PoolPage { first_slot, slots, pitch, buffers })
    }

    fn replace_last_page(&mut self, slots: u64, gpu: &Gpu) -> Result<()> {
        let Some(old) = self.pages.pop() else { return Ok(()) };
        let new = self.new_page(old.first_slot, slots, gpu)?;
        let mut recording = Recording::default();
        for (n, PageBinding { field, arrays, .. }) in self.bindings.iter().enumerate() {
            let old_bytes = old.pitch * field.precision.bytes();
            let new_bytes = new.pitch * field.precision.bytes();
            for array in 0..*arrays {
                recording.copy(&old.buffers[n], array * old_bytes, &new.buffers[n], array * new_bytes, old_bytes);
            }
        }
        gpu.submit(recording)?;
        self.pages.push(new);
        Ok(())
    }

    /// Makes room for `needed` slots, and keeps what the pool holds. Returns whether it has new buffers.
    pub fn reserve(&mut self, needed: u32, gpu: &Gpu) -> Result<bool> {
        let present = self.slots();
        if u64::from(needed) <= present {
            return Ok(false);
        }
        let at_least = |slots: u64| slots.max(needed.into());
        let mut wanted = at_least(self.affordable_slots(at_least(present + present / 4), gpu).0);
        if let Some(slots) = self.longer_last_page(wanted, gpu) {
            self.replace_last_page(slots, gpu)?;
        } else if self.pages.last().is_some_and(|last| last.slots < self.layout.page.slots) {
            // Over 40% of the memory is taken. One page for all the rest keeps the pages few.
            wanted = at_least(self.affordable_slots(3 * present, gpu).0);
        }
        if self.bindable_slots() < needed.into() {
            return Err(self.layout.too_many(needed));
        }
        while self.slots() < wanted.min(self.bindable_slots()) {
            let slots = (wanted.min(self.bindable_slots()) - self.slots()).min(self.layout.page.slots);
            self.pages.push(self.new_page(self.slots(), slots, gpu)?);
        }
        self.block_table = gpu.buffer("block table", self.layout.table.bytes(self.slots() as u32, self.levels))?;
        Ok(true)
    }

    pub fn bindings(&self) -> Bindings {
        let mut bindings = Bindings::default().with("blocks", &self.block_table);
        for (page, PoolPage { buffers, .. }) in self.pages.iter().enumerate() {
            for (PageBinding { field, number, of_field, .. }, buffer) in self.bindings.iter().zip(buffers) {
                bindings.insert(&field.binding_name(page * of_field + number), buffer);
            }
        }
        bindings
    }
}

#[cfg(test)]
mod tests {
    use super::super::context::BlockShape;
    use super::super::pool_layout::PageLayout;
    use super::super::spread::Spread;
    use super::*;
    use crate::field::Precision;
    use crate::gpu::Limits;
    use crate::grid::BlockTable;

    /// The pages of a pool of 100 MB that is asked for a slot more, on a device with this much memory.
    fn pages_after_growing(memory: u64) -> usize {
        let spec = StorageSpec { fields: vec![FieldSpec::new("values", 20, Precision::F32)], ..StorageSpec::default() };
        let layout = PoolLayout {
            page: PageLayout {
                arrays: Vec::new(),
                spreads: vec![Spread::by_components(20, 20)],
                slots: 1 << 15,
                most_pages: 4,
            },
            table: BlockTable::new(3),
            block: BlockShape { size: [8; 3], is_ragged: false, has_slivers: false },
            addressable_slots: 1 << 20,
        };
        let gpu = Gpu::dry(Limits { memory: Some(memory), ..Limits::DESKTOP });
        let mut pool = Pool::new(&spec, layout, 1, &gpu).unwrap();
        pool.reserve(2440, &gpu).unwrap();
        pool.reserve(2441, &gpu).unwrap();
        assert!(pool.slots() > 2440 && gpu.allocated() <= memory);
        pool.pages.len()
    }

    #[test]
    fn a_pool_is_copied_only_while_it_fits_the_memory_twice() {
        assert_eq!([pages_after_growing(400_000_000), pages_after_growing(180_000_000)], [1, 2]);
    }
}
