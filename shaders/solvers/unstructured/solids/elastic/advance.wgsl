// Moves each node by the lattice's velocity, and the surface towards its place.
{% include "solvers/unstructured/solids/elastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || sites[index].role == IDLE { return; }
    var velocity = ramp(1.0) * sites[index].given - motion(0u, index).xy;
    if sites[index].role == INNER { velocity = momentum_of(pulled_from_after(index)) + 0.5 * forces(0u, index); }
    set_motion(0u, index, vec4f(motion(0u, index).xy + velocity, velocity));
}
