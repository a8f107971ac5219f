{% include "solvers/lbm/core.wgsl" %}

// The benchmark's ceiling: reads and writes each population of each cell where it lies, and does nothing else.
// Opposite populations change places, so that no compiler can drop the work; twice is no change.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= cell_count() { return; }
    var site: Site;
    site.index = nth_cell(thread_index(thread));
    {% for d in lattice.stored %}
    let f{{ d.i }} = stored_in_{{ storage.arrays[d.i].binding }}(slot_{{ d.opposite }}(site, false));
    {% endfor %}
    {% for d in lattice.stored %}
    store_in_{{ storage.arrays[d.i].binding }}(slot_{{ d.opposite }}(site, false), {{ "-" if d.i == d.opposite else "" }}f{{ d.opposite }});
    {% endfor %}
}
