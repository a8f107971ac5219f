// The residual as amounts of modes.
{% include "solvers/unstructured/hybrid/differences/modes.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let own = vec2u(node_at(thread_index(thread))).{{ "yx" if line_axis == 0 else "xy" }};
    if thread_index(thread) >= setup.count || own.x >= setup.modes { return; }
    var sum = 0.0;
    for (var across = 0u; across < nodes_across(); across++) { sum += mode_at(own.x, across) * work[index_on_line(across, own.y)]; }
    work[amount_at(own.x, own.y)] = sum;
}
