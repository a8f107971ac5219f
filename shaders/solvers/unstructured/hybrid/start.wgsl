// The state of a block from its records.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= setup.count { return; }
    let own = setup.first + thread_index(thread);
    begin(thread_index(thread), vec3f({{ "recorded_velocity(own), recorded_vorticity(own)" if is_flow else "recorded_u(own), 0.0, 0.0" }}));
}
