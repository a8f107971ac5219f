// Each population is interpolated where it set out, in the mesh as it was before this step's motion.
// That is one of the elements round its node. An isothermal gas needs no gradients, and collides here too.
{% from "solvers/unstructured/gather.wgsl" import take %}
{% include "solvers/unstructured/ale/core.wgsl" %}
{% if on_edge %}
{% include "solvers/unstructured/ale/edge.wgsl" %}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread){{ "" if on_edge else " + setup.on_edge" }};
    if node >= setup.{{ "on_edge" if on_edge else "count" }} { return; }
    let stride = stride_of(node);
    var f: Populations;
    var g: Populations;
    var missing = 511u;
    {% if not moves %}
{{ take(sets, lattice.directions[0], "node", "1.0") }}
    missing = 510u;
    {% endif %}
    let touches = touches_of(node);
    for (var index = touches.x; index < touches.y; index++) {
        let touch = touch_at(index);
        let shape = shapes[touch.element];
        let axes = axes_at(shape, touch.local);
        let home = offset_at(shape, touch.local);
        let seat = seat_of(touch);
        let seat_axes = axes_at(shape, seat);
        let from_seat = home - offset_at(shape, seat);
        {% for n in range(9) %}
        let node{{ n }} = node_of(touch.element, {{ n }}u);
        {% endfor %}
        {% for d in lattice.directions if moves or d.i > 0 %}
        {
            let way = stride - vec2f({{ d.c[0] }}, {{ d.c[1] }});
            if (missing & {{ 2 ** d.i }}u) != 0u && leads_in(touch, axes, way) {
                missing ^= {{ 2 ** d.i }}u;
                let at = located(shape, home + way, seat + in_local(seat_axes, from_seat + way));
                {% if moves %}
                if max(abs(at.x), abs(at.y)) >= 1.2 { atomicMax(&journal[1], touch.element + 1u); }
                {% endif %}
                let weights = mat2x3f(weights_along(at.x), weights_along(at.y));
                {% for n in range(9) %}
{{ take(sets, d, "node" ~ n, "weights[0][" ~ n % 3 ~ "] * weights[1][" ~ n // 3 ~ "]") }}
                {% endfor %}
            }
        }
        {% endfor %}
    }
    {% if on_edge %}
    close(node, missing, &f, &g);
    {% endif %}
    let excess = excess_of(f, g);
    set_excess(node, excess);
    {% if thermal %}
    set_f(node, f);
    set_g(node, g);
    {% else %}
    set_f(node, f_collided(f, excess, vec2f()));
    {% endif %}
}
