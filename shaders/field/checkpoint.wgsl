{% include "field/storage.wgsl" %}
{% from "field/words.wgsl" import pack, unpack %}
// Moves a run of cells to or from one section of a checkpoint, cell after cell, so that it has no layout of its own.
// A section holds either the populations that each cell is about to collide, or plain fields.

{{ host_struct("CheckpointChunk") }}

var<uniform> chunk: CheckpointChunk;
var<storage, read_write> saved: array<{{ "u32" if pass.populations is none else "f16" if storage.half else "f32" }}>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= chunk.count { return; }
    let index = nth_cell(chunk.first + n);
    let first = {{ pass.count }}u * n;
    {% if pass.populations is none %}
    if chunk.loads == 1u {
        {{ unpack(pass, "saved", "first", "index") }}
    } else {
        {{ pack(pass, "saved", "first", "index") }}
    }
    {% else %}
    let site = site_at(index);
    // The slots of an idle cell are its neighbours' links, or nobody's.
    let is_saved = !is_idle(index);
    {% for set in storage.lattice.sets %}
    for (var i = 0u; i < {{ set.count }}u; i++) {
        let slot = slot_along{{ set.suffix }}(i, site, is_odd());
        let place = first + {{ set.first }}u + opposite_of(i);
        if chunk.loads == 0u {
            saved[place] = encoded(select(0.0, read_along{{ set.suffix }}(i, slot), is_saved));
        } else if is_saved {
            write_along{{ set.suffix }}(i, slot, decoded(saved[place]));
        }
    }
    {% endfor %}
    {% endif %}
}
