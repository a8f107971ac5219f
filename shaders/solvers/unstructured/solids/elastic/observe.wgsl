// The record of each node, with the true moduli.
{% include "solvers/unstructured/solids/elastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || sites[index].role == IDLE { return; }
    let strain = strain_at(index) / setup.cell;
    record_solid(index, motion(0u, index).xy, strain, setup.modulus * stress_of(strain));
    note_peak_speed(length(motion(0u, index).zw));
}
