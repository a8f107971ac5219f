{% set spreads = true %}
{% include "flow/immersed/markers.wgsl" %}

// Spreads the change of each marker's stress to its cells.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&markers) || markers[n].area == 0.0 { return; }
    let weights = weights_of(markers[n].lead);
    let force = markers[n].area * markers[n].change;
    for (var k = 0u; k < NODES; k++) {
        let node = nodes[node_entry(n, k)];
        if node != NOWHERE { add_force(node, weight_in(weights, k) * force); }
    }
}
