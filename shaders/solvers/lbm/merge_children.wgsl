{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/cube.wgsl" %}

// Fine to coarse, on the fine level: the record for each cube's target.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cubes) { return; }
    let at = cube_center(n);
    var merged: Parts;
    var bubble: Bubble;
    for (var corner = 0u; corner < CORNERS && cubes[n].nodes[0] != NO_CELL; corner++) {
        let parts = take_apart(site_at(cubes[n].nodes[corner]));
        bubble = add_to_bubble(bubble, corner_signs(corner), parts.node);
        merged.node = add_node(merged.node, corner_weight(corner_signs(corner), at), parts.node);
        {% if scalars %}
        merged.scalars = add_scalars(merged.scalars, corner_signs(corner), at, cubes[n].bends, parts.scalars);
        {% endif %}
        {% for d in lattice.directions[1:] if keeps_higher_moments %}
        merged.higher[{{ d.i }}] += parts.higher[{{ d.i }}] * (1.0 / f32(CORNERS));
        {% endfor %}
    }
    merged.node.state += cubes[n].bends * bulge(bubble, at);
    write_record(n, merged);
}
