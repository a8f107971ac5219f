{% include "solvers/lbm/core.wgsl" %}
{% if averaging %}
{% include "solvers/lbm/means.wgsl" %}
{% endif %}

// Moves the state of a run of cells to or from a checkpoint, cell after cell, so that it has no layout of its own.
{{ host_struct("CheckpointChunk") }}

var<uniform> parcel: CheckpointChunk;
// The populations that a cell is about to take in; or its running means and its eddy viscosity.
var<storage, read_write> saved: array<{{ "f16" if storage.half and not statistics else "f32" }}>;

{% macro exchange(kept, own) %}
if parcel.loads == 1u { {{ own }} = {{ kept }}; } else { {{ kept }} = {{ own }}; }
{%- endmacro %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= parcel.count { return; }
    let index = nth_cell(parcel.first + n);
    {% if statistics %}
    {% set each = "(" ~ ("STATISTICS" if averaging else "0u") ~ " + " ~ stores_eddy|int ~ "u)" %}
    {% if averaging %}
    for (var k = 0u; k < STATISTICS; k++) { {{ exchange("saved[" ~ each ~ " * n + k]", "means[k * pitch() + index]") }} }
    {% endif %}
    {% if stores_eddy %}
    {{ exchange("saved[" ~ each ~ " * (n + 1u) - 1u]", "eddy[index]") }}
    {% endif %}
    {% else %}
    let site = site_at(index);
    // The slots of an idle cell are its neighbours' links, or nobody's.
    let is_kept = !is_idle(index);
    {% for set in lattice.sets %}
    for (var i = 0u; i < {{ set.count }}u; i++) {
        let slot = slot_along{{ set.suffix }}(i, site, is_odd());
        let place = {{ lattice.stored|length }}u * n + {{ set.first }}u + opposite_of(i);
        if parcel.loads == 0u {
            saved[place] = encoded(select(0.0, read_along{{ set.suffix }}(i, slot), is_kept));
        } else if is_kept {
            write_along{{ set.suffix }}(i, slot, decoded(saved[place]));
        }
    }
    {% endfor %}
    {% endif %}
}
