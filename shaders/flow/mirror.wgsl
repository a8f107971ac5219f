{% include "flow/core.wgsl" %}

// Copies the whole state of some cells from the part of a team that steps them to one that reads them.
// For each, its index and its place in the message.
var<storage> cells: array<vec2u>;
var<storage, read_write> message: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&cells) { return; }
    let entry = cells[thread_index(thread)];
    let site = site_at(entry.x);
    let first = entry.y * (DIRECTIONS + 1u);
    let far = is_odd() != {{ "true" if sent else "false" }};
    for (var i = 0u; i < DIRECTIONS; i++) {
        {% if unpack %}
        write_along(i, slot_along(i, site, far), message[first + i]);
        {% else %}
        message[first + i] = read_along(i, slot_along(i, site, far));
        {% endif %}
    }
    {% if stores_eddy and unpack %}
    eddy[site.index] = message[first + DIRECTIONS];
    {% elif stores_eddy %}
    message[first + DIRECTIONS] = eddy[site.index];
    {% endif %}
}
