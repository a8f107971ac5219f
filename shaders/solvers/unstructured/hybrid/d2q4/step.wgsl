// One step: each population collides at the node that it comes from.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count { return; }
    let node = node_at(index);
    var f: vec4f;
    var u: vec4f;
    var further: vec4f;
    {% for c in ["1, 0", "0, 1", "-1, 0", "0, -1"] %}
    {
        let source = index_of(node - vec2i({{ c }}));
        f[{{ loop.index0 }}] = unknowns({{ loop.index0 }}u, source);
        u[{{ loop.index0 }}] = value_at(source).x;
        {% if reaches %}
        further[{{ loop.index0 }}] = unknowns({{ loop.index0 }}u, index_of(node_at(source) - vec2i({{ c }})));
        {% endif %}
    }
    {% endfor %}
    // With a reach above 1, part of it comes from two nodes back (eq. 4.4). Beside a side, that is the same node.
    f += (equilibrium(u) - f) / (0.5 + setup.tau_minus_half){{ " + (setup.reach - 1.0) * (further - f)" if reaches else "" }};
    store(index, apply_boundary_conditions(f, node));
}
