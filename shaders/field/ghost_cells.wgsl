{% include "field/storage.wgsl" %}
{% from "field/words.wgsl" import pack, unpack %}
// Copies whole cells from the rank that updates them to one that reads them.

// For each cell, its index and its place in the message.
var<storage> cells: array<vec2u>;
var<storage, read_write> message: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&cells) { return; }
    let entry = cells[thread_index(thread)];
    let first = entry.y * {{ pass.words.count }}u;
    {% if pass.words.populations is not none %}
    let site = site_at(entry.x);
    let far = {{ "is_odd()" if pass.populations == "Incoming" else "!is_odd()" }};
    {% for set in storage.lattice.sets %}
    for (var i = 0u; i < {{ set.count }}u; i++) {
        let slot = slot_along{{ set.suffix }}(i, site, far);
        let word = first + {{ pass.words.populations + set.first }}u + i;
        {% if pass.direction == "Pack" %}
        message[word] = bitcast<u32>(read_along{{ set.suffix }}(i, slot));
        {% else %}
        write_along{{ set.suffix }}(i, slot, bitcast<f32>(message[word]));
        {% endif %}
    }
    {% endfor %}
    {% endif %}
    {% if pass.direction == "Pack" %}
    {{ pack(pass.words, "message", "first", "entry.x") }}
    {% else %}
    {{ unpack(pass.words, "message", "first", "entry.x") }}
    {% endif %}
}
