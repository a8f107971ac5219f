{% set spreads_force = true %}
{% include "physics/immersed_boundary/markers.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}

// Spreads the change of each marker's stress to its cells.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&markers) { return; }
    var change = markers[n].change;
    {% if immersed_boundary.free %}
    // Its body's motion has changed since the slip was taken.
    let faster = velocity_at(body_states[markers[n].body].change, markers[n].arm);
    let more = markers[n].grip * faster;
    markers[n].goal += faster;
    change += {{ immersed_boundary.gain }} * more;
    markers[n].stress += {{ immersed_boundary.gain }} * more;
    {% if immersed_boundary.forcing.name == "Feedback" %}
    markers[n].integral += {{ immersed_boundary.forcing.integral }} * more;
    {% endif %}
    {% endif %}
    if markers[n].area == 0.0 { return; }
    let weights = weights_of(markers[n].lead);
    let force = markers[n].area * change;
    for (var k = 0u; k < NODES; k++) {
        let node = nodes[node_entry(n, k)];
        if node != NOWHERE { add_force(without_flips(node), flipped(node, weight_in(weights, k) * force)); }
    }
}
