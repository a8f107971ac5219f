// Moves each node by the lattice's velocity, and the surface towards its place.
{% include "solvers/unstructured/solids/elastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || sites[index].role == IDLE { return; }
    var velocity = ramp(1.0) * sites[index].given - motion[index].xy;
    if sites[index].role == INNER { velocity = momentum_of(pulled_from_after(index)) + 0.5 * forces[index]; }
    motion[index] = vec4f(motion[index].xy + velocity, velocity);
}
