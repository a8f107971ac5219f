// While the blocks are uncoupled, notes whether this one has changed in the last cycle.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

{{ host_struct("HybridStatus") }}

var<storage, read_write> status: HybridStatus;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || atomicLoad(&status.coupled) != 0u || recorded_area(setup.first + index) < 0.0 { return; }
    let value = value_at(index).xy;
    if distance(value, last_values(0u, index)) > setup.tolerance { atomicStore(&status.changed, 1u); }
    set_last_values(0u, index, value);
}
