//! Fields on a numbered list of nodes, for solvers that have no [`Grid`](crate::grid::Grid). Such a field has no ghosts
//! and no transfers. Kernels get its accessors from `shaders/field/nodes.wgsl`, which reads a list called `node_fields`.

use rayon::prelude::*;
use serde::{Serialize, Serializer};

use super::spec::FieldSpec;
use super::storage::{PlainField, Spread};
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::gpu::{Bindings, Buffer, Gpu, Limits};
use crate::words;

/// A copy shares the buffers.
#[derive(Clone)]
pub struct NodeField {
    spec: FieldSpec,
    nodes: u64,
    spread: Spread,
    /// The nodes on a page, which is the distance from one component to the next.
    pitch: u64,
    pitch_uniform: Buffer,
    /// The buffers of each copy, in the order of [`Spread`].
    copies: Vec<Vec<Buffer>>,
}

/// The values of one component on one page.
struct Run {
    component: usize,
    first_node: usize,
    nodes: usize,
    /// Where they are: the number of a buffer, and the first element in it.
    buffer: usize,
    first_element: usize,
}

fn spread_of(spec: &FieldSpec, nodes: u64, limits: &Limits) -> Spread {
    Spread::of_length(spec, nodes.max(1), limits.binding_bytes)
}

impl NodeField {
    /// Refuses `fields` if one kernel cannot bind them all on this many nodes, beside `others` buffers of its own.
    pub fn check_bindings(fields: &[FieldSpec], nodes: u64, others: usize, limits: &Limits) -> Result<()> {
        let buffers = |spec: &FieldSpec| spec.copies() as usize * spread_of(spec, nodes, limits).buffer_count();
        if nodes <= u32::MAX.into() && fields.iter().map(buffers).sum::<usize>() + others <= limits.bindings as usize {
            return Ok(());
        }
        let nodes = words::number(nodes as f64);
        let bytes = words::bytes(limits.binding_bytes as f64);
        let fault =
            format!("the fields of {nodes} nodes do not fit the adapter's {} bindings of {bytes}", limits.bindings);
        Err(Error::input(fault).help("use fewer nodes"))
    }

    /// A field of zeros.
    pub fn new(gpu: &Gpu, spec: FieldSpec, nodes: u64) -> Result<Self> {
        Self::check_bindings(std::slice::from_ref(&spec), nodes, 0, gpu.limits())?;
        let mut spread = spread_of(&spec, nodes, gpu.limits());
        let pitch = nodes.max(1).div_ceil(spread.pages.len() as u64);
        // On one page the pitch is a uniform, so that a driver can reuse a kernel for any number of nodes.
        if let [page] = &mut spread.pages[..] {
            page.pitch = None;
        }
        let mut copies = vec![Vec::new(); spec.copies() as usize];
        for buffers in &mut copies {
            for _ in &spread.pages {
                for arrays in spread.arrays_by_binding(spec.components) {
                    buffers.push(gpu.buffer(spec.name, arrays * pitch * spec.precision.bytes())?);
                }
            }
        }
        let pitch_uniform = gpu.buffer_of("pitch", &[pitch as u32])?;
        Ok(Self { spec, nodes, spread, pitch, pitch_uniform, copies })
    }

    /// Its device memory.
    pub fn bytes(&self) -> u64 {
        self.nodes * self.spec.bytes_per_cell()
    }

    /// The copy that is current once the copies have changed roles `swaps` times.
    pub fn buffers(&self, swaps: u64) -> &[Buffer] {
        &self.copies[(swaps % self.spec.copies()) as usize]
    }

    /// Adds the buffers of `fields` to `bindings`, for an even and for an odd number of swaps.
    pub fn bind(fields: &[&Self], bindings: &Bindings) -> [Bindings; 2] {
        [0, 1].map(|swaps| {
            let mut bindings = bindings.clone();
            for field in fields {
                bindings.insert(&format!("{}_pitch", field.spec.name), &field.pitch_uniform);
                for (number, (present, next)) in field.buffers(swaps).iter().zip(field.buffers(swaps + 1)).enumerate() {
                    let name = field.spec.binding_name(number);
                    bindings.insert(&name, present);
                    bindings.insert(&format!("next_{name}"), next);
                }
            }
            bindings
        })
    }

    /// Component after component, and within each, page after page.
    fn runs(&self) -> Vec<Run> {
        let Spread { bindings, per_binding, pages } = &self.spread;
        let mut runs = Vec::new();
        for component in 0..self.spec.components {
            for (number, page) in pages.iter().enumerate() {
                runs.push(Run {
                    component: component as usize,
                    first_node: page.first as usize,
                    nodes: self.pitch.min(self.nodes - page.first) as usize,
                    buffer: number * *bindings as usize + (component / per_binding) as usize,
                    first_element: (component % per_binding) as usize * self.pitch as usize,
                });
            }
        }
        runs
    }

    /// Sets the first copy of an `F32` field to `value(component, node)`.
    pub fn write(&self, gpu: &Gpu, value: impl Fn(usize, usize) -> f32 + Sync) {
        for run in self.runs() {
            let nodes = run.first_node..run.first_node + run.nodes;
            let values: Vec<f32> = nodes.into_par_iter().map(|node| value(run.component, node)).collect();
            gpu.write_at(&self.buffers(0)[run.buffer], (size_of::<f32>() * run.first_element) as u64, &values);
        }
    }

    /// The first copy of an `F32` field, node after node.
    pub fn read(&self, gpu: &Gpu) -> Result<Vec<f32>> {
        let buffers: Vec<Vec<f32>> = self.buffers(0).iter().map(|buffer| gpu.read(buffer)).collect::<Result<_>>()?;
        let components = self.spec.components as usize;
        let mut values = vec![0.0; components * self.nodes as usize];
        for run in self.runs() {
            for n in 0..run.nodes {
                values[(run.first_node + n) * components + run.component] = buffers[run.buffer][run.first_element + n];
            }
        }
        Ok(values)
    }

    /// Saves or loads the copy that is current after `swaps`, component after component, if the field has a section.
    pub fn checkpoint(&self, gpu: &Gpu, swaps: u64, archive: &mut Archive) -> Result<()> {
        let Some(section) = self.spec.checkpoint else { return Ok(()) };
        let element = self.spec.precision.bytes();
        archive.section(section, self.bytes() / self.spec.copies())?;
        let follows = |a: &Run, b: &Run| a.buffer == b.buffer && a.first_element + a.nodes == b.first_element;
        for runs in self.runs().chunk_by(follows) {
            let elements: usize = runs.iter().map(|run| run.nodes).sum();
            let buffer = &self.buffers(swaps)[runs[0].buffer];
            archive.span(gpu, buffer, element * runs[0].first_element as u64, element * elements as u64)?;
        }
        Ok(())
    }
}

/// As an entry of `node_fields`.
impl Serialize for NodeField {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        PlainField { is_on_nodes: true, ..PlainField::new(&self.spec, self.spread.clone()) }.serialize(serializer)
    }
}
