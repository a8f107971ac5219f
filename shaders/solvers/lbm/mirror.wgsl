{% include "solvers/lbm/core.wgsl" %}

// Copies the whole state of some cells from the part of a team that steps them to one that reads them.
// For each, its index and its place in the message.
var<storage> cells: array<vec2u>;
var<storage, read_write> message: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&cells) { return; }
    let entry = cells[thread_index(thread)];
    let site = site_at(entry.x);
    let first = entry.y * {{ lattice.stored|length + 1 }}u;
    let far = is_odd() != {{ "true" if sent else "false" }};
    {% for set in lattice.sets %}
    for (var i = 0u; i < {{ set.count }}u; i++) {
        let slot = slot_along{{ set.suffix }}(i, site, far);
        {% if unpack %}
        write_along{{ set.suffix }}(i, slot, message[first + {{ set.first }}u + i]);
        {% else %}
        message[first + {{ set.first }}u + i] = read_along{{ set.suffix }}(i, slot);
        {% endif %}
    }
    {% endfor %}
    {% if stores_eddy and unpack %}
    eddy[site.index] = message[first + {{ lattice.stored|length }}u];
    {% elif stores_eddy %}
    message[first + {{ lattice.stored|length }}u] = eddy[site.index];
    {% endif %}
}
