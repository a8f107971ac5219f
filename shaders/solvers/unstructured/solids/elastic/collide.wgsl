// Relaxes towards rest, under the stress's divergence. The equilibrium has the body's own density: with the local one of eq. 14,
// the lattice's pressure would stiffen the body.
{% include "solvers/unstructured/solids/elastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count || sites[index].role != INNER { return; }
    let force = slope_of_stresses(index, 0u).xw + slope_of_stresses(index, 1u).wy + ramp(1.0) * sites[index].given;
    let forcing = (3.0 - 1.5 * setup.damping) * force;
    let f = pulled_from_before(index);
    set_forces(0u, index, force);
    set_f(index, Populations(
        {% for d in lattice.directions %}
        (1.0 - setup.damping) * f[{{ d.i }}] + {{ d.weight }} * dot(vec2f({{ d.c[0] }}, {{ d.c[1] }}), forcing),
        {% endfor %}
    ));
}
