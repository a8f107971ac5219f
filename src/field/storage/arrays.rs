//! Where the components of a plain field are, for the host and for kernels that know no field by name.

use std::ops::Range;

use super::Storage;
use super::spread::Spread;
use crate::error::{Error, Result};
use crate::field::spec::FieldSpec;
use crate::gpu::Buffer;

/// One copy of a plain field on one patch.
pub struct FieldArrays<'a> {
    pub field: &'a FieldSpec,
    pub buffers: Vec<Buffer>,
    spread: &'a Spread,
    /// The words from one component to the next, on the last page.
    pub pitch: u64,
}

impl FieldArrays<'_> {
    /// The buffer that holds `component` of the cell `index`, and the byte at which it is there.
    pub fn locate(&self, component: u32, index: u64) -> (&Buffer, u64) {
        let Spread { bindings, per_binding, pages } = self.spread;
        let number = pages.partition_point(|page| page.first <= index) - 1;
        let page = pages[number];
        let word = u64::from(component % per_binding) * page.pitch.unwrap_or(self.pitch) + index - page.first;
        (&self.buffers[number * *bindings as usize + (component / per_binding) as usize], 4 * word)
    }

    /// `indices` in runs that each lie on one page.
    pub fn runs(&self, indices: Range<u64>) -> Vec<Range<u64>> {
        let firsts = self.spread.pages.iter().map(|page| page.first).filter(|first| indices.contains(first));
        let mut ends: Vec<u64> = [indices.start].into_iter().chain(firsts).chain([indices.end]).collect();
        ends.dedup();
        ends.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }
}

impl Storage {
    /// The arrays of the field `name` that are current once `steps` are done.
    pub fn arrays(&self, name: &str, patch: usize, steps: u64) -> Result<FieldArrays<'_>> {
        let undeclared = || Error::gpu(format!("no field `{name}` is declared")).our_fault();
        let mut fields = self.spec.plain_fields().zip(&self.context.fields);
        let (field, placed) = fields.find(|(field, _)| field.name == name).ok_or_else(undeclared)?;
        let spread = &placed.spread;
        let bindings = &self.bindings_with(patch, &[])[(steps % 2) as usize];
        let buffer = |binding: usize| bindings.get(&field.binding_name(binding)).cloned().ok_or_else(undeclared);
        let buffers: Vec<Buffer> = (0..spread.buffer_count()).map(buffer).collect::<Result<_>>()?;
        let first_of_last_page = buffers.get(buffers.len() - spread.bindings as usize);
        let pitch = first_of_last_page.map_or(0, |buffer| buffer.bytes() / (4 * u64::from(spread.per_binding)));
        Ok(FieldArrays { field, buffers, spread, pitch })
    }
}
