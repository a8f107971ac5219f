// The pressure on each facet of the walls of bodies, and its force and torque.
{% set read_only = ["kinds"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% include "diagnostics/terms.wgsl" %}

{{ host_struct("WallFacet") }}
{{ sums_struct("GasLoadSums") }}

var<storage> facets: array<WallFacet>;
var<storage, read_write> pressures: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&facets) { return; }
    let facet = facets[n];
    let index = facet.cell - first_in_domain();
    if index >= cell_count() { return; }
    let pressure = wall_pressure(gas_in(index), facet.area);
    pressures[n] = pressure;
    let force = (pressure - setup.reference_pressure) * facet.area;
    set_terms(n, with_gas_load_sums(PartialSums(), 0u, GasLoadSums(force, cross(facet.arm, force))));
}
