// The records of a block.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let record = setup.first + thread_index(thread);
    if thread_index(thread) >= setup.count || recorded_area(record) < 0.0 { return; }
    let value = value_at(thread_index(thread));
    {% if is_flow %}
    record_velocity(record, value.xy);
    record_vorticity(record, value.z);
    {% else %}
    record_u(record, value.x);
    {% endif %}
}
