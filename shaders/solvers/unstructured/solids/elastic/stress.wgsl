// The stress of the displacement.
{% include "solvers/unstructured/solids/elastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index < setup.count && sites[index].role != IDLE { set_stresses(0u, index, stress_of(strain_at(index))); }
}
