// Smooths the remainder along one axis, which the paper does not. It puts off the growth of short waves.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

// Smoothing along x goes to the field `smoothed`, and smoothing along y comes back.
{% set source, destination = ["remainders", "smoothed"] if pass.axis == 0 else ["smoothed", "remainders"] %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let near = neighbors_{{ pass.axis }}(index);
    set_{{ destination }}(0u, index, 0.5 * {{ source }}(0u, index) + 0.25 * ({{ source }}(0u, near.x) + {{ source }}(0u, near.y)));
}
