{% include "solvers/recalibrated/nodes.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/fluid_sums.wgsl" %}

// The sums of `solvers/lbm/diagnostics/volume_integrals.wgsl`, over the nodes.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = group_index(thread);
    if group * WORKGROUP >= nodes.ends.w { return; }
    let n = thread_index(thread);
    var own: PartialSums;
    if n < nodes.ends.w {
        let node = node_at(n);
        let place = places[n];
        let dissipation = units.tau_minus_half / 12.0 * dot(node.shear * node.shear, vec2f(1.0, 4.0));
        let excess_mass = node.pressure / temperature(place.kind);
        own = scaled(fluid_terms(state_of(n), excess_mass, dissipation, point(place.cell), vec3u(vec2u(place.cell), 0u)), place.area);
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group, 1.0);
}
