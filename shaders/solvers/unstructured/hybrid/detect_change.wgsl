// While the blocks are uncoupled, notes whether this one has changed in the last cycle.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

{{ host_struct("HybridStatus") }}

var<storage, read_write> status: HybridStatus;
var<storage, read_write> last: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || atomicLoad(&status.coupled) != 0u || recorded_area(setup.first + index) < 0.0 { return; }
    let value = value_at(index).xy;
    if distance(value, last[index]) > setup.tolerance { atomicStore(&status.changed, 1u); }
    last[index] = value;
}
