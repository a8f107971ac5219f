// The equilibrium of the initial state.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= Q * Q * setup.count { return; }
    let point = index % setup.count;
    set_unknowns(index / setup.count, point, target_of(initial_gas(point) - REST - 0.5 * velocity_increment(point), vec2f(), velocity_in(index)));
}
