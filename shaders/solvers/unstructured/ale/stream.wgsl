// Semi-Lagrangian streaming: each population is interpolated at its departure point, in one of the elements round its node,
// on the mesh as it was before this step's motion. An isothermal gas needs no gradients, and collides here too.
{% from "solvers/unstructured/gather.wgsl" import take %}
{% include "solvers/unstructured/ale/core.wgsl" %}
{% if pass.on_boundary %}
{% include "solvers/unstructured/ale/boundary.wgsl" %}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread){{ "" if pass.on_boundary else " + setup.on_boundary" }};
    if node >= setup.{{ "on_boundary" if pass.on_boundary else "count" }} { return; }
    let displacement = displacement_of(node);
    var f: Populations;
    var g: Populations;
    var missing = ALL_DIRECTIONS;
    {% if not moves %}
{{ take(sets, lattice.directions[0], "node", "1.0") }}
    missing ^= 1u;
    {% endif %}
    let incidences = incidences_of(node);
    for (var index = incidences.x; index < incidences.y; index++) {
        let incidence = incidence_at(index);
        let shape = shapes[incidence.element];
        let axes = axes_at(shape, incidence.local);
        let node_offset = offset_at(shape, incidence.local);
        let gradient_point = gradient_point_of(incidence);
        let gradient_axes = axes_at(shape, gradient_point);
        let from_gradient_point = node_offset - offset_at(shape, gradient_point);
        {% for n in range(element.nodes) %}
        let node{{ n }} = node_of(incidence.element, {{ n }}u);
        {% endfor %}
        {% for d in lattice.directions if moves or d.i > 0 %}
        {
            let direction = displacement - vec2f({{ d.c[0] }}, {{ d.c[1] }});
            if (missing & {{ 2 ** d.i }}u) != 0u && points_into_element(incidence, axes, direction) {
                missing ^= {{ 2 ** d.i }}u;
                let at = invert_mapping(shape, node_offset + direction, gradient_point + in_local(gradient_axes, from_gradient_point + direction));
                {% if moves %}
                if max(abs(at.x), abs(at.y)) >= MAX_LOCAL { atomicMax(&status.squeezed, incidence.element + 1u); }
                {% endif %}
                let weights = mat2x3f(weights_along(at.x), weights_along(at.y));
                {% for n in range(element.nodes) %}
{{ take(sets, d, "node" ~ n, "weights[0][" ~ n % 3 ~ "] * weights[1][" ~ n // 3 ~ "]") }}
                {% endfor %}
            }
        }
        {% endfor %}
    }
    {% if pass.on_boundary %}
    apply_boundary_conditions(node, missing, &f, &g);
    {% endif %}
    let delta = delta_of(f, g);
    set_delta(node, delta);
    {% if thermal %}
    set_f(node, f);
    set_g(node, g);
    {% else %}
    set_f(node, f_collided(f, delta, vec2f()));
    {% endif %}
}
