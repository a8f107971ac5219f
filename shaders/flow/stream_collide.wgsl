{% include "flow/core.wgsl" %}

// One time step of every fluid cell. There is one variant for each `parity` of the steps done.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= SLAB_CELLS || is_solid(index) { return; }
    let site = site_at(index);
    let before = incoming(site);
    let m = moments(before, site);
    let after = absorb(collide(before, m), m, site);
    {% for d in lattice.directions %}
    set_returning_{{ d.i }}(site, after[{{ d.i }}]);
    {% endfor %}
}
