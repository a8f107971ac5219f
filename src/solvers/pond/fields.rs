//! What each cell of a gas stores, and its values at the start.

use glam::{DVec3, UVec3};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::discretization::Discretization;
use super::lattice::HermiteLattice;
use crate::case::{Domain, Gas, Pond};
use crate::error::Result;
use crate::field::{self, FieldSpec, FieldWriter, Ghosts, KernelBindings, Precision, StorageSpec};
use crate::gpu::WORKGROUP;

/// See `shaders/solvers/pond/gas.wgsl`.
pub const STATE: &str = "state";
pub const POPULATIONS: &str = "populations";
/// The round of the update that marked a cell for the upwind flux, or the passes that its iteration took.
pub const MARKS: &str = "marks";
pub const DAMPING: &str = "damping";
const FACE_FLUX: &str = "face_flux";
const KINDS: &str = "kinds";

/// The values of the field `kinds`. See `shaders/solvers/pond/sites.wgsl`.
#[derive(Serialize)]
pub struct CellKinds {
    solid: u32,
    first_snapped: u32,
}

pub const CELL_KINDS: CellKinds = CellKinds { solid: 1, first_snapped: 2 };

fn fields(pond: &Pond, dimensions: usize) -> Vec<FieldSpec> {
    let layered = |name, components: usize, precision, checkpoint| FieldSpec {
        ghosts: Ghosts::Layers,
        checkpoint,
        ..FieldSpec::new(name, components as u32, precision)
    };
    let populations = HermiteLattice::population_count(pond, dimensions);
    let mut fields = vec![
        FieldSpec { is_double_buffered: true, ..layered(STATE, dimensions + 2, Precision::F32, Some("gas")) },
        FieldSpec {
            is_double_buffered: true,
            ..layered(POPULATIONS, populations, Precision::F32, Some("populations"))
        },
        layered(MARKS, 1, Precision::U32, Some("marks")),
    ];
    if pond.scheme.has_fluxes() {
        fields.push(layered(DAMPING, 1, Precision::F32, Some("damping")));
        let components = dimensions * (dimensions + 2);
        fields.push(FieldSpec { is_on_faces: true, ..FieldSpec::new(FACE_FLUX, components as u32, Precision::F32) });
    }
    if !pond.bodies.is_empty() {
        fields.push(layered(KINDS, 1, Precision::U32, None));
    }
    fields
}

pub fn memory_per_cell(pond: &Pond, domain: &Domain) -> (f64, Option<&'static str>) {
    let has_populations = HermiteLattice::population_count(pond, domain.dimensions) > 0;
    let hint = (has_populations && pond.scheme.has_fluxes())
        .then_some("`scheme: Euler` needs far less, if the gas has no viscosity");
    (field::bytes_per_cell(&fields(pond, domain.dimensions)) as f64, hint)
}

/// The bytes that a step reads and writes of the state and the populations of a cell.
pub fn traffic_per_cell(pond: &Pond, dimensions: usize) -> f64 {
    let all = fields(pond, dimensions);
    all.iter().filter(|field| field.is_double_buffered).map(FieldSpec::bytes_per_cell).sum::<u64>() as f64
}

/// The layers beyond its own that a slab reads.
fn ghost_depth(gas: &Discretization) -> u32 {
    let domain = gas.domain();
    let axis = domain.dimensions - 1;
    // The flux through a face reads two cells on each side of it.
    let mut stencil = 2;
    if !gas.pond.scheme.has_fluxes() {
        // The stencil is round the departure point. There is room for twice the speeds that the case gives, and a
        // particle that comes from further stops the run.
        let farthest = 2.0 * gas.fastest_particle(axis) / gas.numerics.speed + 0.5;
        stencil = (2.0 + farthest.ceil() + f64::from(gas.whole_stream()[axis].abs())) as u32;
    }
    // The last workgroup of `shaders/solvers/pond/volume_integrals.wgsl`, with its gradients.
    let layer_cells = domain.count() / u64::from(domain.cells[axis]);
    stencil.max(1 + u64::from(WORKGROUP - 1).div_ceil(layer_cells) as u32)
}

pub fn storage_spec(gas: &Discretization) -> StorageSpec {
    // Besides fields, kernels bind `status`, and `snapped_faces` if they look at the faces of cells.
    let with_faces = if gas.bodies.is_empty() { 1 } else { 2 };
    let mut widest_kernels =
        vec![KernelBindings { fields: &[STATE, STATE, POPULATIONS, POPULATIONS, MARKS], others: 1 }];
    if gas.pond.scheme.has_fluxes() {
        widest_kernels = vec![
            KernelBindings { fields: &[STATE, STATE, POPULATIONS, POPULATIONS, DAMPING, KINDS], others: 1 },
            KernelBindings { fields: &[STATE, POPULATIONS, FACE_FLUX, DAMPING, KINDS], others: with_faces },
            KernelBindings { fields: &[STATE, STATE, FACE_FLUX, MARKS, KINDS], others: with_faces },
        ];
    }
    StorageSpec {
        fields: fields(&gas.pond, gas.domain().dimensions),
        ghost_depth: ghost_depth(gas),
        cell_budget: None,
        widest_kernels,
    }
}

/// Sets the components of the field `state` for a cell that holds `local`.
fn store(gas: &Discretization, local: Gas, components: &mut [u32]) {
    let numerics = &gas.numerics;
    let speed = numerics.speed;
    let density = local.density / numerics.density;
    let velocity = local.velocity + gas.pond.gravity * numerics.time_step / 2.0;
    let (first, vector, last) = if gas.pond.scheme.has_fluxes() {
        let energy = (velocity.length_squared() + gas.degrees_of_freedom() * local.rt) / 2.0;
        (density, density * velocity / speed, density * energy / speed.powi(2))
    } else {
        (density - 1.0, (velocity - numerics.stream) / speed, (local.rt.sqrt() - numerics.spread) / speed)
    };
    let dimensions = gas.domain().dimensions;
    components[0] = (first as f32).to_bits();
    for axis in 0..dimensions {
        components[1 + axis] = (vector[axis] as f32).to_bits();
    }
    components[1 + dimensions] = (last as f32).to_bits();
}

pub fn write_initial_state(gas: &Discretization, writer: &FieldWriter) -> Result<()> {
    let level = gas.level();
    let at_rest = Gas { velocity: DVec3::ZERO, ..gas.start.stream };
    writer.write(STATE, &|cell, components| {
        let mut local = at_rest;
        if level.is_active(cell) {
            // `Start::sample` has refused a state that is not a gas.
            local = gas.pond.initial.at(gas.domain().center(cell), 0.0).unwrap_or(at_rest);
        }
        store(gas, local, components);
    })?;
    if gas.bodies.is_empty() {
        return Ok(());
    }
    let snapped: FxHashMap<UVec3, u32> =
        gas.snapped.iter().map(|snapped| snapped.cell).zip(CELL_KINDS.first_snapped..).collect();
    writer.write(KINDS, &|cell, kind| {
        if let Some(&number) = snapped.get(&cell) {
            kind[0] = number;
        } else if !level.is_active(cell) {
            kind[0] = CELL_KINDS.solid;
        }
    })
}
