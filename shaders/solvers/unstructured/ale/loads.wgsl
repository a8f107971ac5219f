// The load on each body, for a sample.
{% include "solvers/unstructured/ale/core.wgsl" %}
{% include "solvers/unstructured/ale/wall_sums.wgsl" %}

var<storage, read_write> loads: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&spans) { return; }
    let load = load_on(spans[group_index(thread)], thread.lane);
    if thread.lane == 0u { loads[group_index(thread)] = vec4f(load, 0.0); }
}
