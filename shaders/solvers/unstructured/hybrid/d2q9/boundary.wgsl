// Non-equilibrium extrapolation (Guo et al. 2002): a boundary node gets the equilibrium of its boundary value,
// plus the non-equilibrium part of the inner node beside it.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&entries) { return; }
    let entry = entries[thread_index(thread)];
    let value = boundary_values[thread_index(thread)];
    let f = f_after(entry.inner);
    let inner = moments_without_force(f);
    var delta_rho = inner.delta_rho;
    // The pressure is extrapolated linearly. Otherwise the boundary would pass less flow than its velocity prescribes.
    let further = 2 * node_at(entry.inner) - node_at(entry.node);
    if has(further) && roles[index_of(further)] == INNER { delta_rho += delta_rho - moments_without_force(f_after(index_of(further))).delta_rho; }
    var velocity = vec3f(value.xy / setup.speed, 0.0);
    var non_equilibrium_factor = 1.0;
    switch entry.source {
        {% for source in sources if source.kind not in ["dirichlet", "overlap"] %}
        case {{ source.n }}u: {
            {% if source.kind == "open" %}
            delta_rho = (value.w - setup.reference_pressure) / setup.pressure;
            velocity = inner.velocity;
            {% elif source.kind == "slip" %}
            velocity = inner.velocity * vec3f({{ "0, 1" if source.axis == 0 else "1, 0" }}, 0);
            {% else %}
            delta_rho = 0.0;
            non_equilibrium_factor = {{ "0.0" if source.kind == "far_field" else "1.0" }};
            {% endif %}
        }
        {% endfor %}
        default: {}
    }
    let f_eq = equilibrium(state(delta_rho, velocity));
    let inner_f_eq = equilibrium(inner);
    set_f(entry.node, Populations({% for i in range(population_count) %}f_eq[{{ i }}] + non_equilibrium_factor * (f[{{ i }}] - inner_f_eq[{{ i }}]), {% endfor %}));
}
