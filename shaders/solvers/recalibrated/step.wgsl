{% include "solvers/recalibrated/nodes.wgsl" %}

// One step of one kind of node: it pulls each population from the node at -c, rebuilt for its own stencil.
{% set kind = pass.kind %}
{% set own = method.kinds[kind] %}
const T = {{ own.temperature }};

fn relaxation_time(kind: u32) -> f32 {
    return 0.5 + units.tau_minus_half / (3.0 * temperature(kind));
}

{% if method.is_published %}
// The share of the source's population j in this node's population i, by the kinds of both.
var<storage> recalibration: array<f32>;

// Less the weight.
fn equilibrium(delta_rho: f32, u: vec2f, c: vec2f, weight: f32) -> f32 {
    let along = dot(c, u) / T;
    return weight * (delta_rho + (1.0 + delta_rho) * (along + 0.5 * along * along - 0.5 * dot(u, u) / T));
}

// Eq. 37, on what the source held before its collision, where a relaxation time of 1 is no pole.
// Density is handed over as it is, so the pressure is right only where it is uniform.
fn sent(source: u32, n: u32, pulled: u32, i: u32, c: vec2f, weight: f32) -> f32 {
    let node = node_at(source);
    let kind = places[source].kind;
    var off = 0.0;
    for (var j = 0u; j < 15u; j++) {
        let share = recalibration[(({{ kind }}u * 4u + kind) * 15u + i) * 15u + j];
        if share != 0.0 { off += share * unknowns(5u + j, source); }
    }
    return equilibrium(node.pressure / temperature(kind), node.velocity, c, weight)
        + (relaxation_time({{ kind }}u) - 1.0) / relaxation_time(kind) * off + weight * dot(c, force_at(places[source].cell)) / T;
}
{% else %}
// Pressure crosses between stencils, not density, and only the traceless stress outlives a collision.
// The published scheme does neither, and so is of first order, and unstable at low viscosity.
// The pressure and velocity of node `n`, which pulls, are left out, so that rounding acts only on their changes.
fn sent(source: u32, n: u32, pulled: u32, i: u32, c: vec2f, weight: f32) -> f32 {
    let node = node_at(source);
    let u = node.velocity;
    let shear = dot(vec2f(0.25 * (c.x * c.x - c.y * c.y), c.x * c.y), node.shear);
    let own = node_at(n);
    let change = u - select(own.velocity, -own.velocity, i != pulled);
    return weight / T * ((node.pressure - own.pressure) + dot(c, change + force_at(places[source].cell)) + 0.5 * (dot(c, u) * dot(c, u) / T - dot(u, u))
        + (relaxation_time({{ kind }}u) - 1.0) * shear);
}
{% endif %}

struct Link {
    // In fine cells.
    step: vec2i,
    weight: f32,
    opposite: u32,
}

const LINKS = array({% for link in own.links %}Link(vec2i({{ link.step|join(", ") }}), {{ link.weight }}, {{ link.opposite }}u), {% endfor %});

// At a wall, what this node sent comes back.
fn pull(n: u32, i: u32, link: Link) -> f32 {
    let c = 0.5 * vec2f(link.step);
    let source = number_at(places[n].cell - link.step);
    let is_wall = source == NO_NODE;
    return sent(select(source, n, is_wall), n, i, select(i, link.opposite, is_wall), select(c, -c, is_wall), link.weight);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = {{ "nodes.ends[" ~ (kind - 1) ~ "] + " if kind else "" }}thread_index(thread);
    if n >= nodes.ends[{{ kind }}] { return; }
    {% if method.is_published %}
    // Unrolled, its loop within a loop takes Mesa a minute to compile.
    var f: array<f32, {{ own.links|length }}>;
    for (var i = 0u; i < {{ own.links|length }}u; i++) { f[i] = pull(n, i, LINKS[i]); }
    {% else %}
    let f = array({% for link in own.links %}pull(n, {{ loop.index0 }}u, LINKS[{{ loop.index0 }}]), {% endfor %});
    {% endif %}
    var mass = 0.0;
    var momentum = vec2f();
    var flux = vec2f();
    {% for link in own.links %}
    {% set x, y = [link.step[0] / 2, link.step[1] / 2] %}
    mass += f[{{ loop.index0 }}];
    momentum += vec2f({{ x }}, {{ y }}) * f[{{ loop.index0 }}];
    flux += vec2f({{ x * x - y * y }}, {{ x * y }}) * f[{{ loop.index0 }}];
    {% endfor %}
    {% if method.is_published %}
    let pressure = T * mass;
    let u = momentum / (1.0 + mass);
    {% else %}
    let pressure = node_at(n).pressure + T * mass;
    momentum += node_at(n).velocity;
    let u = momentum;
    {% endif %}
    let shear = (flux - vec2f(momentum.x * u.x - momentum.y * u.y, momentum.x * u.y)) / (relaxation_time({{ kind }}u) * T);
    {% for value in ["pressure", "u.x", "u.y", "shear.x", "shear.y"] %}
    set_next_unknowns({{ loop.index0 }}u, n, {{ value }});
    {% endfor %}
    {% for link in own.links if method.is_published %}
    set_next_unknowns({{ 5 + loop.index0 }}u, n, f[{{ loop.index0 }}] - equilibrium(mass, u, 0.5 * vec2f(LINKS[{{ loop.index0 }}].step), {{ link.weight }}));
    {% endfor %}
}
