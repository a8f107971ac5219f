{% include "field/storage.wgsl" %}

// Moves the populations that cross between slabs or ranks. Packing takes what the outer layers sent. Unpacking stores
// a neighbour's as if the layer beyond had sent them here.
{% set last = storage.grid.dimensions - 1 %}
{% set unpack = pass.unpacks %}
{% set sides = ["below", "above"] %}
{% for side in sides %}
var<storage{{ "" if unpack else ", read_write" }}> {{ side }}: array<Stored>;
{% endfor %}
{% if storage.table %}
// The active cells of those layers, below and above. The shorter list ends in NO_CELL.
var<storage> cells: array<vec2u>;
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= {{ "arrayLength(&cells)" if storage.table else "LAYER_CELLS" }} { return; }
    {% for side in sides %}
    {% set outward = 2 * loop.index0 - 1 %}
    {% if storage.table %}
    if cells[n][{{ loop.index0 }}] != NO_CELL {
        let site = site_at(cells[n][{{ loop.index0 }}]);
    {% else %}
    var cell_{{ side }} = vec3i(cell_in_box(n, SLAB)) + this_patch.origin;
    cell_{{ side }}[{{ last }}] += {{ loop.index0 * (storage.cells[last] - 1) + (outward if unpack else 0) }};
    if {{ "true" if storage.grid.periodic[last] else "u32(cell_" ~ side ~ "[" ~ last ~ "]) < u32(DOMAIN[" ~ last ~ "])" }} {
        let site = site_of(cell_{{ side }});
    {% endif %}
        {% for d in storage.lattice.stored if d.c[last] == (-outward if unpack else outward) %}
        {% set passed = side ~ "[" ~ loop.length ~ "u * n + " ~ loop.index0 ~ "u]" %}
        {% set slot = "slot_" ~ d.i ~ "(site, !is_odd())" %}
        {% if unpack %}
        store_in_{{ storage.arrays[d.i].binding }}({{ slot }}, {{ passed }});
        {% else %}
        {{ passed }} = stored_in_{{ storage.arrays[d.i].binding }}({{ slot }});
        {% endif %}
        {% endfor %}
    }
    {% endfor %}
}
