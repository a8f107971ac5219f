{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/cube.wgsl" %}

// Coarse to fine, on the fine level: one thread fills the targets of one cube.
// Moments above the stress are of second order already, so those of the parent serve.
{% set corners = range(2 ** lattice.dimensions) %}
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cubes) { return; }
    var bubble: Bubble;
    {% for k in corners %}
    let node{{ k }} = read_node(cubes[n].nodes[{{ k }}]);
    bubble = add_to_bubble(bubble, corner_signs({{ k }}u), node{{ k }});
    {% endfor %}
    let center = cube_center(n);
    let bends = cubes[n].bends;
    // Counting the targets, not the corners, keeps threads in step whichever way their interface faces.
    var left = 0u{% for k in corners %} | select({{ 2 ** k }}u, 0u, cubes[n].targets[{{ k }}] == NO_CELL){% endfor %};
    for (; left != 0u; left &= left - 1u) {
        let corner = firstTrailingBit(left);
        let at = center + 0.25 * corner_signs(corner);
        var node = Node(bends * bulge(bubble, at), Tensor());
        var scalars: Scalars;
        {% for k in corners %}
        node = add_node(node, corner_weight(corner_signs({{ k }}u), at), node{{ k }});
        {% if scalars %}
        scalars = add_scalars(scalars, corner_signs({{ k }}u), at, bends, read_scalars(cubes[n].nodes[{{ k }}]));
        {% endif %}
        {% endfor %}
        let parent = cubes[n].nodes[dot(vec3u(at > vec3f()), vec3u(1u, 2u, 4u))];
        {% if coupling == "Conservative" %}
        node.state.w = read_node(parent).state.w;
        {% endif %}
        put_together(site_at(cubes[n].targets[corner]), Parts(node, read_higher(parent), scalars), vec2f(0.5));
    }
}
