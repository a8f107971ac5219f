// Smooths the remainder along one axis, which the paper does not. It puts off the growth of short waves.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

var<storage, read_write> smoothed: array<mat2x2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let near = neighbors_{{ pass.axis }}(index);
    smoothed[index] = 0.5 * remainders[index] + 0.25 * (remainders[near.x] + remainders[near.y]);
}
