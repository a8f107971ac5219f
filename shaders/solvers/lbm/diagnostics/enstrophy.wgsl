{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/volume_weight.wgsl" %}

// Half the squared vorticity, summed along each row of the tile's boxes. On a slab those are whole rows.

// The partial sum of the tile's first row.
var<uniform> first_run: vec4u;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let row = tile_cell_in(thread_index(thread), vec3u(1u, tile.size.yz));
    if row.box >= tile.count { return; }
    let first = site_of(cell_of(row)).index;
    var own: PartialSums;
    for (var x = 0u; x < tile.size.x; x++) {
        let vorticity = curl(gradient(entry_of(row) + x));
        let weight = {{ "volume_weight(site_at(first + x), NO_FACE)" if has_volume_weights else "1.0" }};
        own.sums[0].x += select(0.0, weight * 0.5 * dot(vorticity, vorticity), is_leaf(first + x));
    }
    own.sums[0].x *= units.volume * level_scale() * level_scale();
    set_partial(first_run.x + thread_index(thread), own);
}
