{% include "flow/core.wgsl" %}
{% include "flow/window.wgsl" %}
{% include "common/tally.wgsl" %}

// Half the squared vorticity, summed along each row of a window of whole rows.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= window.size.y * window.size.z { return; }
    let row = cell_in_box(n, vec3u(1u, window.size.yz));
    var own: Tally;
    for (var x = 0u; x < window.size.x; x++) {
        let vorticity = curl(gradient(entry_of(row) + x));
        own.sums[0].x += 0.5 * dot(vorticity, vorticity);
    }
    let cell = window.origin + vec3i(row);
    partials[cell.y + DOMAIN.y * cell.z] = own;
}
