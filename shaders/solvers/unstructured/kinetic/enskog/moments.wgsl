// The gas of each column after the transport.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) < COLUMNS { gases[thread_index(thread)] = gas_of_moved(thread_index(thread)); }
}
