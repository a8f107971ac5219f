// The state of a block from its records.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= setup.count { return; }
    let record = setup.first + thread_index(thread);
    initialize_node(thread_index(thread), vec3f({{ "recorded_velocity(record), recorded_vorticity(record)" if is_flow else "recorded_u(record), 0.0, 0.0" }}));
}
