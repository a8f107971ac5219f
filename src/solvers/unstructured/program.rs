//! A solver's buffers and kernels as data, so that they can be listed and sized without a device.

use bytemuck::Pod;

use crate::case::Place;
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Limits, Shader};
use crate::words;

/// A buffer of a program.
#[derive(Clone, Copy, Debug)]
pub struct Store(usize);

/// A kernel of a program, with its buffers and its threads.
#[derive(Clone, Copy, Debug)]
pub struct Launch(usize);

/// Buffers by the names that shaders give them. Of two with one name, the later counts.
pub type Names = Vec<(&'static str, Store)>;

struct Content {
    label: &'static str,
    bytes: u64,
    /// Empty for zeros.
    start: Vec<u8>,
}

#[derive(Default)]
pub struct Program {
    stores: Vec<Content>,
    shaders: Vec<Shader>,
    /// Each with the number of its shader.
    launches: Vec<(usize, Names, u64)>,
}

/// A program on a device.
pub struct Loaded {
    buffers: Vec<Buffer>,
    dispatches: Vec<Dispatch>,
}

impl Program {
    /// A buffer of this many 4-byte zeros. No buffer is empty, since none could be bound.
    pub fn zeros(&mut self, label: &'static str, words: usize) -> Store {
        self.stores.push(Content { label, bytes: 4 * if words == 0 { 4 } else { words as u64 }, start: Vec::new() });
        Store(self.stores.len() - 1)
    }

    pub fn table<T: Pod>(&mut self, label: &'static str, items: &[T]) -> Store {
        let store = self.zeros(label, size_of::<T>() * items.len().max(1) / 4);
        self.stores[store.0].start = bytemuck::cast_slice(items).to_vec();
        store
    }

    pub fn launch(&mut self, shader: &Shader, names: &[&[(&'static str, Store)]], threads: usize) -> Launch {
        let known = self.shaders.iter().position(|known| known.wgsl == shader.wgsl);
        self.launches.push((known.unwrap_or(self.shaders.len()), names.concat(), threads as u64));
        self.shaders.extend(known.is_none().then(|| shader.clone()));
        Launch(self.launches.len() - 1)
    }

    pub fn shaders(&self) -> &[Shader] {
        &self.shaders
    }

    pub fn bytes(&self) -> u64 {
        self.stores.iter().map(|store| store.bytes).sum()
    }

    /// `place` is blamed for a buffer that is too large.
    pub fn suits(&self, limits: &Limits, place: &Place) -> Result<()> {
        let Some(large) = self.stores.iter().find(|store| store.bytes > limits.binding_bytes) else { return Ok(()) };
        let [needed, allowed] = [large.bytes, limits.binding_bytes].map(|bytes| words::bytes(bytes as f64));
        let fault = format!("needs {needed} in one piece for the {}, and the adapter allows {allowed}", large.label);
        Err(place.error(fault, "use fewer nodes"))
    }

    pub fn load(self, gpu: &Gpu) -> Result<Loaded> {
        let allocate = |Content { label, bytes, start }: Content| {
            gpu.buffer(label, bytes).inspect(|buffer| gpu.write(buffer, &start))
        };
        let buffers: Vec<Buffer> = self.stores.into_iter().map(allocate).collect::<Result<_>>()?;
        let kernels: Vec<_> = self.shaders.iter().map(|shader| gpu.kernel(shader)).collect::<Result<_>>()?;
        let bind = |(shader, names, threads): &(usize, Names, u64)| {
            let named: Vec<_> = names.iter().map(|&(name, store)| (name, &buffers[store.0])).collect();
            gpu.dispatch(&kernels[*shader], &Bindings::default().with_all(&named), *threads)
        };
        Ok(Loaded { dispatches: self.launches.iter().map(bind).collect::<Result<_>>()?, buffers })
    }
}

impl Loaded {
    pub fn buffer(&self, store: Store) -> &Buffer {
        &self.buffers[store.0]
    }

    pub fn dispatches<'a>(&'a self, launches: &'a [Launch]) -> impl Iterator<Item = &'a Dispatch> {
        launches.iter().map(|launch| &self.dispatches[launch.0])
    }
}
