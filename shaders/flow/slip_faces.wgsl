{% include "flow/core.wgsl" %}
{% include "flow/link_cells.wgsl" %}
{% from "flow/macros.wgsl" import has, on_face %}

// Slip faces as mirrors. A population that meets one at a slant comes back in the next cell along the face,
// and one from that cell comes back here: the two change places, and one thread moves both.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    let site = site_at(entry.index);
    {% for mirror in mirrors %}
    {% set d = lattice.directions[mirror.direction] %}
    if {{ has("entry.links", d) }}{% for axis in range(3) if d.c[axis] %} && {{ "!" if mirror.along[axis] else "" }}{{ on_face("site", axis, d.c[axis] > 0) }}{% endfor %} {
        var partner: Site;
        partner.index = index_after(site, vec3i({{ mirror.along|join(", ") }}));
        let here = slot_{{ d.i }}(site, false);
        let there = slot_{{ mirror.partner }}(partner, false);
        let f = read_{{ d.i }}(here);
        write_{{ d.i }}(here, read_{{ mirror.partner }}(there));
        write_{{ mirror.partner }}(there, f);
    }
    {% endfor %}
}
