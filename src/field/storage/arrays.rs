//! Where the components of a plain field are, for the host and for kernels that know no field by name.

use super::Storage;
use crate::error::{Error, Result};
use crate::field::spec::FieldSpec;
use crate::gpu::Buffer;

/// One copy of a plain field on one patch.
pub struct FieldArrays<'a> {
    pub field: &'a FieldSpec,
    pub buffers: Vec<Buffer>,
    /// The components in each buffer but the last.
    pub per_binding: u32,
    /// The words from one component to the next.
    pub pitch: u64,
}

impl FieldArrays<'_> {
    /// The buffer that holds `component` of the cell `index`, and the byte at which it is there.
    pub fn locate(&self, component: u32, index: u64) -> (&Buffer, u64) {
        let word = u64::from(component % self.per_binding) * self.pitch + index;
        (&self.buffers[(component / self.per_binding) as usize], 4 * word)
    }
}

impl Storage {
    /// The arrays of the field `name` that are current once `steps` are done.
    pub fn arrays(&self, name: &str, patch: usize, steps: u64) -> Result<FieldArrays<'_>> {
        let undeclared = || {
            Error::gpu(format!("no field `{name}` is declared")).help("this is a fault in eddyline: please report it")
        };
        let field = self.spec.plain_fields().find(|field| field.name == name).ok_or_else(undeclared)?;
        let bindings = &self.bindings_with(patch, &[])[(steps % 2) as usize];
        let buffer = |binding: u32| bindings.get(&field.binding_name(binding as usize)).cloned().ok_or_else(undeclared);
        let Some(layout) = &self.layers else {
            let buffer = buffer(0)?;
            let pitch = buffer.bytes() / field.bytes_per_cell();
            return Ok(FieldArrays { field, buffers: vec![buffer], per_binding: field.components, pitch });
        };
        let split = layout.split(field);
        let buffers = (0..split.bindings).map(buffer).collect::<Result<_>>()?;
        Ok(FieldArrays { field, buffers, per_binding: split.per_binding, pitch: layout.pitch_of(field) })
    }
}
