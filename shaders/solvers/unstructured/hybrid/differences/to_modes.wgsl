// Transforms the residual into the amplitudes of the modes.
{% include "solvers/unstructured/hybrid/differences/modes.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let coordinates = vec2u(node_at(thread_index(thread))).{{ "yx" if line_axis == 0 else "xy" }};
    if thread_index(thread) >= setup.count || coordinates.x >= setup.modes { return; }
    var sum = 0.0;
    for (var across = 0u; across < nodes_across(); across++) { sum += mode_at(coordinates.x, across) * right_sides(0u, index_on_line(across, coordinates.y)); }
    set_amplitudes(0u, index_on_line(coordinates.x, coordinates.y), sum);
}
