{% include "flow/core.wgsl" %}

// Copies the whole state of some cells from the part of a team that steps them to one that reads them.
{% set count = lattice.directions|length %}
// For each, its index and its place in the message.
var<storage> cells: array<vec2u>;
var<storage, read_write> message: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&cells) { return; }
    let entry = cells[thread_index(thread)];
    let site = site_at(entry.x);
    let first = entry.y * {{ count + 1 }}u;
    let far = is_odd() != {{ "true" if sent else "false" }};
    {% for d in lattice.directions %}
    {% if unpack %}
    write_{{ d.i }}(slot_{{ d.i }}(site, far), message[first + {{ d.i }}u]);
    {% else %}
    message[first + {{ d.i }}u] = read_{{ d.i }}(slot_{{ d.i }}(site, far));
    {% endif %}
    {% endfor %}
    {% if stores_eddy and unpack %}
    eddy[site.index] = message[first + {{ count }}u];
    {% elif stores_eddy %}
    message[first + {{ count }}u] = eddy[site.index];
    {% endif %}
}
