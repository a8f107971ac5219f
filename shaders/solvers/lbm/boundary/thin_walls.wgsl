{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/link_cells.wgsl" %}

// Where a wall is thinner than a link, both ends are fluid and each would overwrite what the other sent.
// Swapping the link's two slots first hands each end its own population, in a slot that it alone uses.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    let site = site_at(entry.index);
    {% for set in lattice.sets %}
    for (var links = entry.links & {{ 2 ** set.count - 1 }}u; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let near = slot_along{{ set.suffix }}(i, site, false);
        let far = slot_along{{ set.suffix }}(i, site, true);
        let f = read_along{{ set.suffix }}(i, near);
        write_along{{ set.suffix }}(i, near, read_along{{ set.suffix }}(i, far));
        write_along{{ set.suffix }}(i, far, f);
    }
    {% endfor %}
}
