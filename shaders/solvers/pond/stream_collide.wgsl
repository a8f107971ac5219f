// The step of Zakirov et al., once the new gauge is known: each neighbour's populations are taken to it, interpolated
// on the fixed stencil, and relaxed. In 3D one plane of them is summed at a time, so that all stays in registers.
{% from "solvers/pond/macros.wgsl" import load %}
{% set read_only = ["kinds", "damping"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/relax.wgsl" %}

// The weight of the node at `offset` for a particle with this speed.
fn stencil(offset: i32, speed: f32) -> f32 {
    let way = speed * clock.last;
    return select(0.5 * way * (way - f32(offset)), 1.0 - way * way, offset == 0);
}

{% for L in lattices %}
{% set xs = range(L.n) %}
{% set ys = range(L.n if dimensions > 1 else 1) %}
fn stream_{{ L.name }}(cell: u32, gas: Gas) {
    let at = cell_at(cell);
    let spread = sqrt(gas.temperature);
    for (var plane = 0u; plane < {{ L.n if dimensions > 2 else 1 }}u; plane++) {
        {% for j in ys %}
        {% for i in xs %} var sum{{ i }}{{ j }} = 0.0;{% endfor %}

        {% endfor %}
        for (var n = 0u; n < {{ 3 ** dimensions }}u; n++) {
            let offset = neighbour(n);
            let sender = site(at + offset);
            let old = gas_at(sender, ticks_between(Ticks(clock.last_ticks, 0u), clock.ticks));
            let shift = (old.velocity - gas.velocity) / spread;
            let ratio = sender.flip * (sqrt(old.temperature) / spread);
            var scale = {{ "old.temperature / gas.temperature" if L.name == "g" else "1.0" }};
            {% if dimensions > 2 %}
            scale *= stencil(offset.z, gas.velocity.z + spread * {{ L.name }}_node(plane));
            {% for p in xs %}
            let z{{ p }} = {{ L.name }}_lagrange(plane, shift.z + {{ L.nodes[p] }} * ratio.z);
            {% endfor %}
            let density = old.density * (0.0{% for p in xs %} + {{ L.weights[p] }} * z{{ p }}{% endfor %});
            {% else %}
            let density = old.density;
            {% endif %}
            {% for k in xs %}
            let weight{{ k }} = scale * stencil(offset.x, gas.velocity.x + {{ L.nodes[k] }} * spread);
            {% for i in xs %}
            let x{{ k }}{{ i }} = weight{{ k }} * {{ L.name }}_lagrange({{ k }}u, shift.x + {{ L.nodes[i] }} * ratio.x);
            {% endfor %}
            {% endfor %}
            let held = f32(sender.face == INSIDE);
            for (var row = 0u; row < {{ ys|length }}u; row++) {
                let first = {{ L.first }}u + {{ L.n }}u * row;
                {% for i in xs %}
                let f{{ i }} = density * {{ L.weights[i] }}{% if dimensions > 1 %} * {{ L.name }}_weight(row){% endif %} + held * (
                    {% if dimensions > 2 %}
                    0.0{% for p in xs %} + z{{ p }} * populations(first + {{ i + p * L.n ** 2 }}u, sender.cell){% endfor %});
                    {% else %}
                    populations(first + {{ i }}u, sender.cell));
                    {% endif %}
                {% endfor %}
                {% for k in xs %}
                let moved{{ k }} = x{{ k }}0 * f0{% for i in range(1, L.n) %} + x{{ k }}{{ i }} * f{{ i }}{% endfor %};
                {% endfor %}
                {% for j in ys %}
                {% if dimensions > 1 %}
                let y{{ j }} = stencil(offset.y, gas.velocity.y + {{ L.nodes[j] }} * spread)
                    * {{ L.name }}_lagrange({{ j }}u, shift.y + {{ L.name }}_node(row) * ratio.y);
                {% else %}
                let y0 = 1.0;
                {% endif %}
                {% for k in xs %} sum{{ k }}{{ j }} += y{{ j }} * moved{{ k }};{% endfor %}

                {% endfor %}
            }
        }
        {% for j in ys %}
        {
            let row = {{ L.name }}_row({{ L.n }}u * plane + {{ j }}u);
            {% for i in xs %}
            set_next_populations(row.first + {{ i }}u, cell, sum{{ i }}{{ j }} - gas.density * row.weight * {{ L.weights[i] }});
            {% endfor %}
        }
        {% endfor %}
    }
}

{% endfor %}
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= cell_count() || is_solid(cell) { return; }
    if damping(0u, cell) >= 1.0 {
        for (var k = 0u; k < {{ population_count }}u; k++) { set_next_populations(k, cell, 0.0); }
        return;
    }
    let gas = gas_of({{ load("next_state", "cell", dimensions) }});
    {% for L in lattices %}
    stream_{{ L.name }}(cell, gas);
    {% endfor %}
    relax(cell, (1.0 - damping(0u, cell)) * relaxation_factors(gas.density, gas.temperature, clock.last, clock.next));
}
