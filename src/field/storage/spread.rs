//! How the arrays of a field are spread over bindings: by components, and if one component is too long, by pages of cells.

use serde::Serialize;

use crate::field::spec::FieldSpec;

/// A run of cells that has buffers of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Page {
    /// The index of its first cell.
    pub first: u64,
    /// The elements from one of its arrays to the next. `None` if kernels take that from their patch.
    pub pitch: Option<u64>,
}

/// The buffers are numbered page after page.
#[derive(Clone, Debug, Serialize)]
pub struct Spread {
    /// The buffers of each page, and the components in each of those but the last.
    pub bindings: u32,
    pub per_binding: u32,
    pub pages: Vec<Page>,
}

impl Page {
    pub const ONLY: Self = Self { first: 0, pitch: None };
}

impl Spread {
    /// `components` arrays on one page, of which a binding holds `most`.
    pub fn by_components(components: u32, most: u64) -> Self {
        // One text for every size that fits one binding, so that drivers can keep what they have compiled.
        let per_binding = most.min(components.into()).max(1) as u32;
        Self { bindings: components.div_ceil(per_binding), per_binding, pages: vec![Page::ONLY] }
    }

    /// The components of `field` with `length` elements each, on as few equal pages as bindings of this size allow.
    pub fn of_length(field: &FieldSpec, length: u64, binding_bytes: u64) -> Self {
        let elements = binding_bytes / field.precision.bytes();
        let pitch = length.div_ceil(length.div_ceil(elements));
        let pages = (0..length).step_by(pitch as usize).map(|first| Page { first, pitch: Some(pitch) }).collect();
        Self { pages, ..Self::by_components(field.components, elements / pitch) }
    }

    pub fn buffer_count(&self) -> usize {
        self.pages.len() * self.bindings as usize
    }

    /// How many of a field's `components` are in each buffer of a page.
    pub fn arrays_by_binding(&self, components: u32) -> impl Iterator<Item = u64> + use<> {
        let per_binding = self.per_binding;
        (0..self.bindings).map(move |binding| per_binding.min(components - binding * per_binding).into())
    }
}
