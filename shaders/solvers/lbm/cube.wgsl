// Interpolation between levels in one cube of nodes at +-1/2: linear, with a bubble that the nodes' strain rates
// give, so that every quadratic velocity is exact (Geier et al. 2009; Guo et al. 2015, eq. 29 and 30).
{% set corners = 2 ** lattice.dimensions %}
{% set higher = lattice.directions[1:] if keeps_higher_moments else [] %}
const CORNERS = {{ corners }}u;
const AXES = vec3f(1.0, 1.0, {{ lattice.dimensions - 2 }}.0);

{{ host_struct("InterpolationStencil") }}

var<storage> stencils: array<InterpolationStencil>;

// What passes between levels, in the lattice units of the level that it comes from.
struct Node {
    // The velocity, and the density less 1.
    state: vec4f,
    strain: Tensor,
}

// For each record: a node, then the rest of the populations' departure from equilibrium, over its relaxation times;
// then the scalars.
var<storage, read_write> records: array<vec4f>;
const FLOW = {{ (9 + higher|length + 3) // 4 }}u;
const NODE = FLOW + {{ scalars|length }}u;

fn corner_signs(corner: u32) -> vec3f {
    return (vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0) * AXES;
}

fn corner_weight(signs: vec3f, at: vec3f) -> f32 {
    let factors = 0.5 + signs * at;
    return factors.x * factors.y{{ " * factors.z" if lattice.dimensions == 3 else "" }};
}

fn stencil_center(n: u32) -> vec3f {
    return vec3f(stencils[n].center[0], stencils[n].center[1], stencils[n].center[2]);
}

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

// What the bubble adds to the linear state. The pressure bends as its Poisson equation says.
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

// The gradient and the value of each.
alias Scalars = array<vec4f, {{ scalars|length or 1 }}>;

struct CellState {
    node: Node,
    higher: Populations,
    scalars: Scalars,
}

// Adds a corner's share of the scalars at `at`. With half of each node's own slope, every quadratic is exact.
fn add_scalars(sum: Scalars, signs: vec3f, at: vec3f, is_quadratic: f32, node: Scalars) -> Scalars {
    var out = sum;
    {% for s in scalars %}
    out[{{ s.n }}] += corner_weight(signs, at) * (node[{{ s.n }}] + vec4f(vec3f(), 0.5 * is_quadratic * dot(node[{{ s.n }}].xyz, at - 0.5 * signs)));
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
    var scalars: Scalars;
    {% for s in scalars %}
    scalars[{{ s.n }}] = take_scalar_{{ s.n }}(site, m, eddy_tau(norm(node.strain), m.viscosity));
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
    return CellState(node, higher, scalars);
}

// `ratios` are this level's time step and its cell, over those that the parts come from.
fn reconstruct_pdfs(site: Site, cell_state: CellState, ratios: vec2f) {
    let ratio = ratios.x;
    var m = state(cell_state.node.state.w, cell_state.node.state.xyz);
    let viscosity = viscosity_in(site, m.velocity, plus(Tensor(), ratio, cell_state.node.strain));
    var values: PerScalar;
    {% for s in scalars %}
    values[{{ s.n }}] = cell_state.scalars[{{ s.n }}].w;
    put_scalar_{{ s.n }}(site, cell_state.scalars[{{ s.n }}] * vec4f(ratios.yyy, 1.0), m, eddy_tau(ratio * norm(cell_state.node.strain), viscosity));
    {% endfor %}
    {% if forced %}
    m.force = -m.density * (lattice_acceleration(site){{ " + responding_acceleration(site, m.velocity, values)" if responds else "" }});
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
    let numbers = array<f32, 4u * (FLOW - 2u)>(strain.off.y, {% for d in higher %}cell_state.higher[{{ d.i }}], {% endfor %}{{ "0.0, " * ((3 - higher|length) % 4) }});
    records[record * NODE] = cell_state.node.state;
    records[record * NODE + 1u] = vec4f(strain.diagonal.xy, strain.off.xz);
    {% for n in range(0, higher|length + 1, 4) %}
    records[record * NODE + {{ 2 + n // 4 }}u] = vec4f(numbers[{{ n }}], numbers[{{ n + 1 }}], numbers[{{ n + 2 }}], numbers[{{ n + 3 }}]);
    {% endfor %}
    {% for s in scalars %}
    records[record * NODE + FLOW + {{ s.n }}u] = cell_state.scalars[{{ s.n }}];
    {% endfor %}
}

fn read_scalars(record: u32) -> Scalars {
    return Scalars({% for s in scalars %}records[record * NODE + FLOW + {{ s.n }}u], {% endfor %});
}

fn read_node(record: u32) -> Node {
    let s = records[record * NODE + 1u];
    {% if lattice.dimensions == 3 %}
    return Node(records[record * NODE], Tensor(vec3f(s.xy, -s.x - s.y), vec3f(s.z, records[record * NODE + 2u].x, s.w)));
    {% else %}
    return Node(records[record * NODE], Tensor(vec3f(s.xy, 0.0), vec3f(0.0, 0.0, s.w)));
    {% endif %}
}

fn read_higher(record: u32) -> Populations {
    var higher: Populations;
    {% for n in range(0, higher|length + 1, 4) if higher %}
    let four{{ n // 4 }} = records[record * NODE + {{ 2 + n // 4 }}u];
    {% endfor %}
    {% for d in higher %}
    higher[{{ d.i }}] = four{{ d.i // 4 }}[{{ d.i % 4 }}];
    {% endfor %}
    return higher;
}
