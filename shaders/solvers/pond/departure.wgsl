// The population that arrives at a cell in a trial gauge: the nodes round its departure point are each taken to that
// gauge, and then interpolated. It is counted from the equilibrium of the cell's old density.
{% from "solvers/pond/macros.wgsl" import each %}

// How much wider than `setup.spread` a gauge's velocities are. Those of the co-moving lattice keep their size.
fn scaling(gauge: Gauge) -> f32 { return {{ "0.0" if co_moving else "gauge.widening" }}; }

fn gauge_at(place: Site) -> Gauge {
    var gauge = gauge_in(place.cell);
    {% for face in faces if face.given %}
    if place.face == {{ face.side }}u {
        var gas = given_{{ face.name }}(place.at, clock.ticks);
        {% if face.kind == "Inlet" %}
        gas.velocity += 0.5 * setup.kick;
        {% else %}
        // A diffuse wall emits the mass that the cell beside it sends in, as seen from rest.
        let beside = gas_in(place.cell);
        let inward = {{ "" if face.high else "-" }}beside.velocity[{{ face.axis }}];
        var sent = beside.density * (beside.temperature + inward * (1.0 + inward));
        {% call each(f) %}
            sent += c[{{ face.axis }}] * c[{{ face.axis }}] / 3.0 * populations(k, place.cell);
        {% endcall %}
        gas.density = sent / gas.temperature;
        {% if face.slips %}
        gas.velocity = beside.velocity;
        {% endif %}
        gas.velocity[{{ face.axis }}] = 0.0;
        {% endif %}
        gauge = Gauge(gas.density - 1.0, gas.velocity - setup.stream, sqrt(gas.temperature) - setup.spread);
    }
    {% endfor %}
    gauge.drift *= place.flip;
    return gauge;
}

// The nodes that a population is interpolated from: the first of them, and their weights along each axis.
struct Stencil {
    first: vec3i,
    weights: mat3x4f,
    // Nodes are kept within these.
    least: vec3i,
    most: vec3i,
}

{% if co_moving %}
const TAPS = 2u * AXES + 1u;

// Three nodes round the one that the lattice's own velocity leads to (Hsu et al.).
fn stencil(at: vec3i, c: vec3f, trial: Gauge) -> Stencil {
    let middle = at - setup.whole - vec3i(sign(c));
    let u = setup.fraction + trial.drift;
    let weights = transpose(mat4x3f(0.5 * u * (u + 1.0), 1.0 - u * u, 0.5 * u * (u - 1.0), vec3f(0.0)));
    var found = Stencil(middle - vec3i(AXES), weights, middle - 1, middle + 1);
    {% for face in faces if face.kind == "Wall" %}
    {% set a = face.axis %}
    {% set edge = "i32(this_patch.domain[" ~ a ~ "]) - 1" if face.high else "0" %}
    // A link through the wall reads the wall alone, and no other reads it at all.
    if middle[{{ a }}] {{ ">" if face.high else "<" }} {{ edge }} {
        found.least[{{ a }}] = middle[{{ a }}];
        found.most[{{ a }}] = middle[{{ a }}];
    } else if middle[{{ a }}] == {{ edge }} {
        found.{{ "most" if face.high else "least" }}[{{ a }}] = middle[{{ a }}];
    }
    {% endfor %}
    return found;
}
{% else %}
const TAPS = 3u * AXES + 1u;

// Four nodes round the departure point (Dorschner et al., C1-C3). No position is ever formed: it would round.
fn stencil(at: vec3i, c: vec3f, trial: Gauge) -> Stencil {
    let back = -(setup.fraction + trial.drift + (setup.spread + trial.widening) * c);
    let t = back - floor(back);
    let outer = t * (t - 1.0) / 6.0;
    let inner = 0.5 * (t + 1.0) * (t - 2.0);
    let weights = transpose(mat4x3f(outer * (2.0 - t), inner * (t - 1.0), -inner * t, outer * (t + 1.0)));
    let first = at - setup.whole + vec3i(floor(back)) - vec3i(AXES);
    return Stencil(first, weights, first, first + 3);
}
{% endif %}

fn pick(values: vec4f, index: u32) -> f32 {
    return select(select(values.x, values.y, index == 1u), select(values.z, values.w, index == 3u), index > 1u);
}

{% for L in lattices %}
// `k` is its node along each axis.
fn arriving_{{ L.name }}(at: vec3i, k: vec3u, c: vec3f, weight: f32, trial: Gauge) -> f32 {
    let nodes = stencil(at, c, trial);
    let per_spread = 1.0 / (setup.spread + scaling(trial));
    var sum = 0.0;
    for (var n = 0u; n < TAPS.x * TAPS.y * TAPS.z; n++) {
        let tap = cell_in_box(n, TAPS);
        let sender = site(clamp(nodes.first + vec3i(tap), nodes.least, nodes.most));
        {% if storage.halos %}
        if !is_held(sender.at) { atomicStore(&status.beyond_ghosts, 1u + first_in_domain() + index_of(at)); }
        {% endif %}
        let gauge = gauge_at(sender);
        let shift = (gauge.drift - trial.drift) * per_spread;
        let wider = (gauge.widening - scaling(trial)) * per_spread;
        let eta = wider * (2.0 + wider);
        let ratio = sender.flip * {{ "1.0" if co_moving else "(1.0 + wider)" }};
        {% for a in range(dimensions) %}
        {% for node in L.nodes %}
        let share{{ a }}{{ loop.index0 }} = {{ L.name }}_lagrange(k[{{ a }}], shift[{{ a }}] + {{ node }} * ratio[{{ a }}]);
        {% endfor %}
        {% endfor %}
        var rest = 0.0;
        {% for row in range(L.rows) %}
        rest += {% for a in range(1, dimensions) %}share{{ a }}{{ row // L.n ** (a - 1) % L.n }} * {% endfor %}(
            {%- for i in range(L.n) %}{{ " + " if i }}share0{{ i }} * populations({{ L.first + L.n * row + i }}u, sender.cell){% endfor %});
        {% endfor %}
        let density = 1.0 + gauge.delta_rho;
        var value = select(0.0, rest, sender.face == INSIDE) + weight * density * {{ L.name }}_tilt(c, shift, eta);
        {% if L.name == "g" %}
        value += eta * (value + weight * density);
        {% endif %}
        value += weight * (gauge.delta_rho - trial.delta_rho);
        sum += value{% for a in range(dimensions) %} * pick(nodes.weights[{{ a }}], tap[{{ a }}]){% endfor %};
    }
    return sum;
}

{% endfor %}
