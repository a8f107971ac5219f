// Adds the change of every mode to psi.
{% include "solvers/unstructured/hybrid/differences/modes.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= setup.count { return; }
    let coordinates = vec2u(node_at(thread_index(thread))).{{ "yx" if line_axis == 0 else "xy" }};
    var sum = 0.0;
    for (var mode = 0u; mode < setup.modes; mode++) { sum += mode_at(mode, coordinates.x) * amplitudes(0u, index_on_line(mode, coordinates.y)); }
    set_unknowns(PSI, thread_index(thread), unknowns(PSI, thread_index(thread)) + sum);
}
