{% include "solvers/recalibrated/nodes.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/survey_sums.wgsl" %}

// The sums of `flow/survey.wgsl`, over the nodes.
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
        own = survey(state_of(n), dissipation, point(place.cell), vec3u(vec2u(place.cell), 0u));
        own.sums[{{ survey.fluid }}].x = node.pressure / temperature(place.kind);
        {% for k in range((sums + 3) // 4) %}
        own.sums[{{ k }}] *= place.area;
        {% endfor %}
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group, 1.0);
}
