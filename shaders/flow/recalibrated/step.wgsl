{% include "flow/recalibrated/nodes.wgsl" %}

// One step of one kind of node: it pulls each population from the node at -c, rebuilt for its own stencil.
{% set own = storage.kinds[kind] %}
const T = {{ own.temperature }};
var<storage, read_write> next: array<f32>;

fn relaxation_time(kind: u32) -> f32 {
    return 0.5 + units.tau_excess / (3.0 * temperature(kind));
}

{% if storage.published %}
// The share of the source's population j in this node's population i, by the kinds of both.
var<storage> recalibration: array<f32>;

// Less the weight.
fn equilibrium(excess: f32, u: vec2f, c: vec2f, weight: f32) -> f32 {
    let along = dot(c, u) / T;
    return weight * (excess + (1.0 + excess) * (along + 0.5 * along * along - 0.5 * dot(u, u) / T));
}

// Eq. 37, on what the source held before its collision, where a relaxation time of 1 is no pole.
// Density is handed over as it is, so the pressure is right only where it is uniform.
fn sent(source: u32, i: u32, c: vec2f, weight: f32) -> f32 {
    let node = node_at(source);
    let kind = places[source].kind;
    var off = 0.0;
    for (var j = 0u; j < 15u; j++) {
        let share = recalibration[(({{ kind }}u * 4u + kind) * 15u + i) * 15u + j];
        if share != 0.0 { off += share * present[source + (5u + j) * COUNT]; }
    }
    return equilibrium(node.pressure / temperature(kind), node.velocity, c, weight)
        + (relaxation_time({{ kind }}u) - 1.0) / relaxation_time(kind) * off + weight * dot(c, force_at(places[source].cell)) / T;
}
{% else %}
// Pressure crosses between stencils, not density, and only the traceless stress outlives a collision.
// The published scheme does neither, and so is of first order, and unstable at low viscosity.
fn sent(source: u32, i: u32, c: vec2f, weight: f32) -> f32 {
    let node = node_at(source);
    let u = node.velocity;
    let shear = dot(vec2f(0.25 * (c.x * c.x - c.y * c.y), c.x * c.y), node.shear);
    return weight / T * (node.pressure + dot(c, u + force_at(places[source].cell)) + 0.5 * (dot(c, u) * dot(c, u) / T - dot(u, u))
        + (relaxation_time({{ kind }}u) - 1.0) * shear);
}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= {{ own.count }}u { return; }
    let n = {{ own.first }}u + thread_index(thread);
    let cell = places[n].cell;
    var mass = 0.0;
    var momentum = vec2f();
    var flux = vec2f();
    {% for link in own.links %}
    let c{{ loop.index0 }} = 0.5 * vec2f({{ link.step|join(", ") }});
    var f{{ loop.index0 }}: f32;
    {
        // At a wall, what this node sent comes back.
        let c = c{{ loop.index0 }};
        let source = number_at(cell - vec2i({{ link.step|join(", ") }}));
        let is_wall = source == NO_NODE;
        let f = sent(select(source, n, is_wall), select({{ loop.index0 }}u, {{ link.opposite }}u, is_wall), select(c, -c, is_wall), {{ link.weight }});
        mass += f;
        momentum += c * f;
        flux += vec2f(c.x * c.x - c.y * c.y, c.x * c.y) * f;
        f{{ loop.index0 }} = f;
    }
    {% endfor %}
    let u = momentum{{ " / (1.0 + mass)" if storage.published else "" }};
    let shear = (flux - vec2f(momentum.x * u.x - momentum.y * u.y, momentum.x * u.y)) / (relaxation_time({{ kind }}u) * T);
    {% for value in ["T * mass", "u.x", "u.y", "shear.x", "shear.y"] %}
    next[n + {{ loop.index0 }}u * COUNT] = {{ value }};
    {% endfor %}
    {% for link in own.links if storage.published %}
    next[n + {{ 5 + loop.index0 }}u * COUNT] = f{{ loop.index0 }} - equilibrium(mass, u, c{{ loop.index0 }}, {{ link.weight }});
    {% endfor %}
}
