// The record of each node, with Green's strain and Cauchy's stress.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let h = gradient_at(index);
    let d = volume_change(h);
    let strain = 0.5 * (h + transpose(h) + transpose(h) * h);
    let stretch = h + transpose(h) + h * transpose(h);
    let stress = SHEAR * vec4f(stretch[0].x, stretch[1].y, 0.0, stretch[0].y) + vec4f(vec3f(0.5 * setup.lame * d * (2.0 + d)), 0.0);
    record_velocity(index, motion(0u, index).zw * setup.speed);
    record_solid(index, motion(0u, index).xy * setup.cell, vec4f(strain[0].x, strain[1].y, 0.0, strain[0].y), stress * setup.modulus / (1.0 + d));
}
