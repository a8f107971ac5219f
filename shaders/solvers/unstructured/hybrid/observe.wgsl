// The records of a block.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let own = setup.first + thread_index(thread);
    if thread_index(thread) >= setup.count || recorded_area(own) < 0.0 { return; }
    let value = value_at(thread_index(thread));
    {% if is_flow %}
    record_velocity(own, value.xy);
    record_vorticity(own, value.z);
    {% else %}
    record_u(own, value.x);
    {% endif %}
}
