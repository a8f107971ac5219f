{% include "flow/core.wgsl" %}

// One time step of every fluid cell. There is one variant for each `parity` of the steps done.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= cell_count() { return; }
    let index = nth_cell(thread_index(thread));
    if is_skipped(thread_index(thread), {{ "false" if coupling == "Conservative" else "is_odd()" }}) { return; }
    let site = site_at(index);
    let before = incoming(site);
    let m = moments(before, site);
    var after = absorb(collide(before, m), m, site);
    {% if coupling == "Conservative" %}
    if is_ghost(index) { after = before; }
    {% endif %}
    {% for d in lattice.directions %}
    set_returning_{{ d.i }}(site, after[{{ d.i }}]);
    {% endfor %}
}
