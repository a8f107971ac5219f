{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/shares.wgsl" %}

// Half the squared vorticity, summed along each row of the window's boxes. On a slab those are whole rows.

// The partial tally of the window's first row.
var<uniform> first_run: vec4u;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let row = spot_in(thread_index(thread), vec3u(1u, window.size.yz));
    if row.box >= window.count { return; }
    let first = site_of(cell_of(row)).index;
    var own: PartialSums;
    for (var x = 0u; x < window.size.x; x++) {
        let vorticity = curl(gradient(entry_of(row) + x));
        let share = {{ "share_of(site_at(first + x), 0xffu)" if has_shares else "1.0" }};
        own.sums[0].x += select(0.0, share * 0.5 * dot(vorticity, vorticity), is_leaf(first + x));
    }
    own.sums[0].x *= units.volume * level_scale() * level_scale();
    set_partial(first_run.x + thread_index(thread), own);
}
