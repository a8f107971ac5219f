// While the blocks are apart, notes whether this one has changed in the last cycle.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

// Whether the blocks are coupled, and whether one has changed.
var<storage, read_write> journal: array<atomic<u32>, 2>;
var<storage, read_write> last: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || atomicLoad(&journal[0]) != 0u || recorded_area(setup.first + index) < 0.0 { return; }
    let value = value_at(index).xy;
    if distance(value, last[index]) > setup.tolerance { atomicStore(&journal[1], 1u); }
    last[index] = value;
}
