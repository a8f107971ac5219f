{% include "flow/core.wgsl" %}

// The benchmark's ceiling: reads and writes each population of each cell where it lies, and does nothing else.
// Opposite populations change places, so that no compiler can drop the work; twice is no change.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= SLAB_CELLS { return; }
    {% for d in lattice.directions %}
    let f{{ d.i }} = populations_{{ storage.arrays[d.i].binding }}[index + {{ storage.arrays[d.i].start }}u];
    {% endfor %}
    {% for d in lattice.directions %}
    populations_{{ storage.arrays[d.i].binding }}[index + {{ storage.arrays[d.i].start }}u] = {{ "-" if d.i == 0 else "" }}f{{ d.opposite }};
    {% endfor %}
}
