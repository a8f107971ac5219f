{% include "flow/core.wgsl" %}
{% include "flow/link_cells.wgsl" %}
{% from "flow/macros.wgsl" import has %}

// Where a wall is thinner than a link, both ends are fluid and each would overwrite what the other sent.
// Swapping the link's two slots first hands each end its own population, in a slot that it alone uses.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    let site = site_at(entry.index);
    {% for d in lattice.directions[1:] %}
    if {{ has("entry.links", d) }} {
        let near = slot_{{ d.i }}(site, false);
        let far = slot_{{ d.i }}(site, true);
        let f = read_{{ d.i }}(near);
        write_{{ d.i }}(near, read_{{ d.i }}(far));
        write_{{ d.i }}(far, f);
    }
    {% endfor %}
}
