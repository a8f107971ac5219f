// The equilibrium of the initial displacement and velocity.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let h = gradient_at(index);
    set_f(index, Populations(
        {% for d in lattice.directions %}
        equilibrium(vec2f({{ d.c[0] }}, {{ d.c[1] }}), {{ d.weight }}, -h[0].x - h[1].y, motion(0u, index).zw, -linear_stress(h)),
        {% endfor %}
    ));
}
