// The initial displacement and velocity.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    set_motion(0u, index, vec4f(recorded_displacement(index) / setup.cell, recorded_velocity(index) / setup.speed));
}
