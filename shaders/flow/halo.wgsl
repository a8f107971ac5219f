{% include "flow/core.wgsl" %}

// Moves the populations that cross between slabs. Packing puts what the slab's outer layers sent into its outbox.
// Unpacking stores a neighbour's as if the layer beyond the slab had sent them.
{% set last = lattice.dimensions - 1 %}
{% if unpack %}
var<storage> from_below: array<f32>;
var<storage> from_above: array<f32>;
{% else %}
var<storage, read_write> outbox: array<f32>;
{% endif %}

fn site_in_layer(column: u32, layer: i32) -> Site {
    var cell = vec3i(cell_in_box(column, SLAB)) + part.origin;
    cell[{{ last }}] += layer;
    return site_of(cell);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let column = thread_index(thread);
    if column >= LAYER_CELLS { return; }
    let layers = i32(SLAB[{{ last }}]);
    {% for d in lattice.directions if d.c[last] %}
    {% set rises = d.c[last] > 0 %}
    {% set item = loop.index0 ~ "u * LAYER_CELLS + column" %}
    {% if unpack %}
    {
        let site = site_in_layer(column, {{ "-1" if rises else "layers" }});
        if {{ "true" if grid.periodic[last] else "u32(site.cell[" ~ last ~ "]) < u32(DOMAIN[" ~ last ~ "])" }} {
            write_{{ d.i }}(slot_{{ d.i }}(site, !is_odd()), {{ "from_below" if rises else "from_above" }}[{{ item }}]);
        }
    }
    {% else %}
    outbox[{{ item }}] = sent_{{ d.i }}(site_in_layer(column, {{ "layers - 1" if rises else "0" }}));
    {% endif %}
    {% endfor %}
}
