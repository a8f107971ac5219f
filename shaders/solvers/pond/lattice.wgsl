// The velocities of a cell are u + sqrt(T) c, with c on Gauss-Hermite nodes along each axis; (u, sqrt T) is its gauge.
// `f` holds the particles. `g`, if there is one, holds their inner energy over its share in equilibrium.

// Populations are stored in rows along x, less their equilibrium, and in each cell's own gauge.
struct Row {
    c: vec3f,
    weight: f32,
    first: u32,
}

{% for L in lattices %}
{% for name, values in [["node", L.nodes], ["weight", L.weights], ["norm", L.norms]] %}
fn {{ L.name }}_{{ name }}(k: u32) -> f32 {
    var value = {{ values[0] }}f;
    {% for value in values[1:] %}
    value = select(value, {{ value }}f, k == {{ loop.index }}u);
    {% endfor %}
    return value;
}

{% endfor %}
// The change of gauge along one axis: the share of a population at `z`, in the new gauge, that goes to node `k`.
// Matching moments is Lagrange interpolation; the printed forms of Dorschner et al. and Zakirov et al. are wrong.
fn {{ L.name }}_lagrange(k: u32, z: f32) -> f32 {
    return {{ L.name }}_norm(k){% for c in L.nodes %} * select(z - {{ c }}, 1.0, k == {{ loop.index0 }}u){% endfor %};
}

// The change of gauge for a whole Maxwellian with mean `d` and variance 1 + `eta`: how much the node at `c` gets beyond its
// weight, as a share of it. Nothing cancels here, so a small difference keeps its digits.
fn {{ L.name }}_tilt_along(c: f32, d: f32, eta: f32) -> f32 {
    let cc = c * c;
    let dd = d * d;
    var tilt = c * d + 0.5 * (cc - 1.0) * (dd + eta);
    {% if L.n == 5 %}
    tilt += c * (cc - 3.0) / 6.0 * d * (dd + 3.0 * eta);
    tilt += (cc * (cc - 6.0) + 3.0) / 24.0 * (dd * (dd + 6.0 * eta) + 3.0 * eta * eta);
    {% endif %}
    return tilt;
}

fn {{ L.name }}_tilt(c: vec3f, d: vec3f, eta: f32) -> f32 {
    var tilt = {{ L.name }}_tilt_along(c.x, d.x, eta);
    {% for a in range(1, dimensions) %}
    tilt += (1.0 + tilt) * {{ L.name }}_tilt_along(c[{{ a }}], d[{{ a }}], eta);
    {% endfor %}
    return tilt;
}

fn {{ L.name }}_row(index: u32) -> Row {
    var row = Row(vec3f(0.0), 1.0, {{ L.first }}u + {{ L.n }}u * index);
    {% for a in range(1, dimensions) %}
    row.c[{{ a }}] = {{ L.name }}_node(index / {{ L.n ** (a - 1) }}u % {{ L.n }}u);
    row.weight *= {{ L.name }}_weight(index / {{ L.n ** (a - 1) }}u % {{ L.n }}u);
    {% endfor %}
    return row;
}

{% endfor %}
