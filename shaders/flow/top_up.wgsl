{% include "flow/core.wgsl" %}

// Spreads over all the fluid what the mass of a closed domain lacks. An even change of density makes no sound.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= cell_count() || is_idle(nth_cell(thread_index(thread))) { return; }
    let site = site_at(nth_cell(thread_index(thread)));
    {% for d in lattice.directions %}
    set_returning_{{ d.i }}(site, returning_{{ d.i }}(site) + {{ d.weight }} * feedback.refill);
    {% endfor %}
}
