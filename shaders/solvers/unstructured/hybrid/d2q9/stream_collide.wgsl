// One step of the inner nodes.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || roles[index] != INNER { return; }
    {% if true in wraps %}
    let node = node_at(index);
    {% endif %}
    let f = Populations(
        {% for d in lattice.directions %}
        {% set source = "index_of(node - vec2i(" ~ d.c[0] ~ ", " ~ d.c[1] ~ "))" if true in wraps else "u32(i32(index) - (" ~ d.c[0] ~ ") - (" ~ d.c[1] ~ ") * setup.counts.x)" %}
        unknowns({{ d.i }}u, {{ source }}),
        {% endfor %}
    );
    set_f(index, collide(f, moments_without_force(f)));
}
