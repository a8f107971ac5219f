// The force and the torque of the pressure on the walls of bodies. Each body has whole workgroups.
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/beams.wgsl" %}
{% include "common/partial_sums.wgsl" %}

{{ host_struct("WallFacet") }}

var<storage> facets: array<WallFacet>;
var<storage, read_write> pressures: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if SUM_VECTORS * group_index(thread) >= arrayLength(&partials) { return; }
    let facet = facets[thread_index(thread)];
    let pressure = wall_pressure(gas_in(facet.cell), facet.area);
    pressures[thread_index(thread)] = pressure;
    let force = (pressure - setup.datum) * facet.area;
    var own: PartialSums;
    own.sums[0] = vec4f(force, 0.0);
    own.sums[1] = vec4f(cross(facet.arm, force), 0.0);
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
