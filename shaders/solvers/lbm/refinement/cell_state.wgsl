// The state of a cell as it passes between levels, and its compact interpolation: multilinear, plus the quadratic terms
// that the strain rates of the source cells give, so that every quadratic velocity is exact (Geier et al. 2009; Guo et
// al. 2015, eq. 29 and 30). `pass` is a `StateRecord`.
{% include "field/interpolation.wgsl" %}
{% set keeps_higher_moments = pass.keeps_higher_moments %}
{% set higher = lattice.directions[1:] if keeps_higher_moments else [] %}

// What passes between levels, in the lattice units of the level that it comes from.
struct Node {
    // The velocity, and the density less 1.
    state: vec4f,
    strain: Tensor,
}

// For each record: a node, then the rest of the populations' departure from equilibrium, over its relaxation times;
// then the transported quantities.
var<storage, read_write> records: array<vec4f>;
const FLOW_VECTORS = {{ pass.flow_vectors }}u;
const RECORD_VECTORS = {{ pass.vectors }}u;

fn add_node(sum: Node, weight: f32, node: Node) -> Node {
    return Node(sum.state + weight * node.state, plus(sum.strain, weight, node.strain));
}

// Column j of `bend` is the coefficient of x_j^2 in the velocity; that of `gradient` is its derivative along j.
struct QuadraticTerms {
    bend: mat3x3f,
    gradient: mat3x3f,
}

fn add_quadratic_terms(quadratic: QuadraticTerms, s: vec3f, node: Node) -> QuadraticTerms {
    let u = node.state.xyz;
    let off = node.strain.off;
    let own = s * ({{ lattice.dimensions }}.0 * node.strain.diagonal + 2.0 * (dot(s, u) - s * u)) / {{ 2 * lattice.dimensions - 2 }}.0;
    let bend = mat3x3f(
        vec3f(own.x, s.x * (off.zy - s.yz * u.x)),
        vec3f(s.y * (off.z - s.x * u.y), own.y, s.y * (off.x - s.z * u.y)),
        vec3f(s.z * (off.yx - s.xy * u.z), own.z),
    );
    let share = 2.0 / f32(CORNERS);
    return QuadraticTerms(quadratic.bend + share * bend, quadratic.gradient + share * mat3x3f(s.x * u, s.y * u, s.z * u));
}

// What the quadratic terms add to the multilinear state. The pressure's follow from laplace(p) = -rho grad(u):grad(u)^T.
fn quadratic_correction(quadratic: QuadraticTerms, at: vec3f) -> vec4f {
    let height = (at * at - 0.25) * AXES;
    {% if coupling == "Conservative" %}
    return vec4f(quadratic.bend * height, 0.0);
    {% else %}
    let squared = quadratic.gradient * quadratic.gradient;
    let source = squared[0].x + squared[1].y + squared[2].z;
    return vec4f(quadratic.bend * height, -1.5 / {{ lattice.dimensions }}.0 * source * (height.x + height.y + height.z));
    {% endif %}
}

{% macro scale_higher(factors) %}
    {% for d in lattice.pairs if keeps_higher_moments %}
    {
        let even = 0.5 * {{ factors }}.x * (higher[{{ d.i }}] + higher[{{ d.opposite }}]);
        let odd = 0.5 * {{ factors }}.y * (higher[{{ d.i }}] - higher[{{ d.opposite }}]);
        higher[{{ d.i }}] = even + odd;
        higher[{{ d.opposite }}] = even - odd;
    }
    {% endfor %}
{% endmacro %}

// The gradient and the value of each quantity that the flow transports.
alias Transported = array<vec4f, {{ transported|length or 1 }}>;

struct CellState {
    node: Node,
    higher: Populations,
    transported: Transported,
}

// Adds a corner's share of the transported quantities at `at`. With half of each node's own slope, every quadratic is exact.
fn add_transported(sum: Transported, signs: vec3f, at: vec3f, is_quadratic: f32, node: Transported) -> Transported {
    var out = sum;
    {% for q in transported %}
    out[{{ q.n }}] += corner_weight(signs, at) * (node[{{ q.n }}] + vec4f(vec3f(), 0.5 * is_quadratic * dot(node[{{ q.n }}].xyz, at - 0.5 * signs)));
    {% endfor %}
    return out;
}

// Populations pass before their collision, where nothing is singular at a relaxation time of 1.
fn pdfs_to_moments(site: Site) -> CellState {
    let f = incoming(site);
    var m = moments(f, site);
    let t = stress(f, m);
    let tau_viscous = tau_minus_half(t, m);
    let node = Node(vec4f(m.velocity, m.delta_rho), plus(Tensor(), -1.5 / (m.density * (0.5 + tau_viscous)), t));
    var transported: Transported;
    {% for q in transported %}
    transported[{{ q.n }}] = take_transported_{{ q.n }}(site, m, eddy_tau(norm(node.strain), m.viscosity));
    {% endfor %}
    var higher: Populations;
    {% if keeps_higher_moments %}
    m.force = -m.force;
    let low = rebuild(m, t);
    {% for d in higher %}
    higher[{{ d.i }}] = f[{{ d.i }}] - low[{{ d.i }}];
    {% endfor %}
    let rates = 1.0 / higher_times(tau_viscous);
{{ scale_higher("rates") }}
    {% endif %}
    return CellState(node, higher, transported);
}

// `ratios` are this level's time step and its cell, over those that the state comes from.
fn reconstruct_pdfs(site: Site, cell_state: CellState, ratios: vec2f) {
    let ratio = ratios.x;
    var m = state(cell_state.node.state.w, cell_state.node.state.xyz);
    let viscosity = viscosity_in(site, m.velocity, plus(Tensor(), ratio, cell_state.node.strain));
    var values: PerQuantity;
    {% for q in transported %}
    values[{{ q.n }}] = cell_state.transported[{{ q.n }}].w;
    put_transported_{{ q.n }}(site, cell_state.transported[{{ q.n }}] * vec4f(ratios.yyy, 1.0), m, eddy_tau(ratio * norm(cell_state.node.strain), viscosity));
    {% endfor %}
    {% if forced %}
    m.force = -m.density * acceleration_at(site, m.velocity, values);
    {% endif %}
    let tau_viscous = tau_minus_half_at(ratio * norm(cell_state.node.strain), viscosity);
    var f = rebuild(m, plus(Tensor(), -2.0 / 3.0 * m.density * (0.5 + tau_viscous) * ratio, cell_state.node.strain));
    {% if keeps_higher_moments %}
    var higher = cell_state.higher;
    let times = ratio * higher_times(tau_viscous);
{{ scale_higher("times") }}
    {% for d in higher %}
    f[{{ d.i }}] += higher[{{ d.i }}];
    f[0] -= higher[{{ d.i }}];
    {% endfor %}
    {% endif %}
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ d.opposite }}(site, f[{{ d.i }}]);
    {% endfor %}
}

fn write_record(record: u32, cell_state: CellState) {
    let strain = cell_state.node.strain;
    let numbers = array<f32, 4u * (FLOW_VECTORS - 2u)>(strain.off.y, {% for d in higher %}cell_state.higher[{{ d.i }}], {% endfor %}{{ "0.0, " * ((3 - higher|length) % 4) }});
    records[record * RECORD_VECTORS] = cell_state.node.state;
    records[record * RECORD_VECTORS + 1u] = vec4f(strain.diagonal.xy, strain.off.xz);
    {% for n in range(0, higher|length + 1, 4) %}
    records[record * RECORD_VECTORS + {{ 2 + n // 4 }}u] = vec4f(numbers[{{ n }}], numbers[{{ n + 1 }}], numbers[{{ n + 2 }}], numbers[{{ n + 3 }}]);
    {% endfor %}
    {% for q in transported %}
    records[record * RECORD_VECTORS + FLOW_VECTORS + {{ q.n }}u] = cell_state.transported[{{ q.n }}];
    {% endfor %}
}

fn read_transported(record: u32) -> Transported {
    return Transported({% for q in transported %}records[record * RECORD_VECTORS + FLOW_VECTORS + {{ q.n }}u], {% endfor %});
}

fn read_node(record: u32) -> Node {
    let s = records[record * RECORD_VECTORS + 1u];
    {% if lattice.dimensions == 3 %}
    return Node(records[record * RECORD_VECTORS], Tensor(vec3f(s.xy, -s.x - s.y), vec3f(s.z, records[record * RECORD_VECTORS + 2u].x, s.w)));
    {% else %}
    return Node(records[record * RECORD_VECTORS], Tensor(vec3f(s.xy, 0.0), vec3f(0.0, 0.0, s.w)));
    {% endif %}
}

fn read_higher(record: u32) -> Populations {
    var higher: Populations;
    {% for n in range(0, higher|length + 1, 4) if higher %}
    let four{{ n // 4 }} = records[record * RECORD_VECTORS + {{ 2 + n // 4 }}u];
    {% endfor %}
    {% for d in higher %}
    higher[{{ d.i }}] = four{{ d.i // 4 }}[{{ d.i % 4 }}];
    {% endfor %}
    return higher;
}
