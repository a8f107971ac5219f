{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/link_cells.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import has, on_face %}

// Slip faces as mirrors. A population that meets one at a slant comes back in the next cell along the face,
// and one from that cell comes back here: the two change places, and one thread moves both.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    let site = site_at(entry.index);
    {% for reflection in pass %}
    {% set d = lattice.directions[reflection.direction] %}
    if {{ has("entry.links", d) }}{% for axis in range(3) if d.c[axis] %} && {{ "!" if reflection.along[axis] else "" }}{{ on_face("site", axis, d.c[axis] > 0) }}{% endfor %} {
        var partner: Site;
        partner.index = index_after(site, vec3i({{ reflection.along|join(", ") }}));
        {% for set in lattice.sets if d.i < set.count %}
        {% set own, other = [set.first + d.i, set.first + reflection.partner] %}
        {
            let here = slot_{{ own }}(site, false);
            let there = slot_{{ other }}(partner, false);
            let f = read_{{ own }}(here);
            write_{{ own }}(here, read_{{ other }}(there));
            write_{{ other }}(there, f);
        }
        {% endfor %}
    }
    {% endfor %}
}
