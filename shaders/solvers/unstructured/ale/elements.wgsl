// Quadrilaterals with nine nodes. Node i + 3 j of one is at the local coordinates (i - 1, j - 1).

// An element's mapping less its centre: the coefficients of x, x^2, y, x y, x^2 y, y^2, x y^2 and x^2 y^2.
alias Shape = array<vec2f, {{ element.coefficients }}>;

const ELEMENT_NODES = {{ element.nodes }}u;
const MAX_LOCAL = {{ element.max_local }};

{{ host_struct("AleStatus") }}

var<storage{{ ", read_write" if pass.writes_shapes else "" }}> shapes: array<Shape>;
// The nodes of each element; the start of each node's incidences; and the incidences, which are the elements of each node.
var<storage> topology: array<u32>;
var<storage, read_write> status: AleStatus;

struct Incidence {
    element: u32,
    local: vec2f,
    // A corner that is nearly flat, as at a trailing edge.
    is_flat: bool,
}

fn node_of(element: u32, local_node: u32) -> u32 {
    return topology[ELEMENT_NODES * element + local_node];
}

fn incidences_of(node: u32) -> vec2u {
    return vec2u(topology[setup.incidence_starts + node], topology[setup.incidence_starts + node + 1u]);
}

fn incidence_at(index: u32) -> Incidence {
    let word = topology[index];
    let local_node = word & {{ incidence_bits.local_node_mask }}u;
    let is_flat = (word & {{ incidence_bits.flat_flag }}u) != 0u;
    return Incidence(word >> {{ incidence_bits.element_shift }}u, vec2f(vec2u(local_node % 3u, local_node / 3u)) - 1.0, is_flat);
}

// Where the derivatives at a node are taken.
fn gradient_point_of(incidence: Incidence) -> vec2f {
    return incidence.local * select(1.0, {{ element.flat_gradient_point }}, incidence.is_flat);
}

// The quadratic Lagrange polynomials on -1, 0 and 1.
fn weights_along(at: f32) -> vec3f {
    return vec3f(0.5 * at * (at - 1.0), 1.0 - at * at, 0.5 * at * (at + 1.0));
}

fn slopes_along(at: f32) -> vec3f {
    return vec3f(at - 0.5, -2.0 * at, at + 0.5);
}

fn offset_at(s: Shape, at: vec2f) -> vec2f {
    return at.x * (s[0] + at.x * s[1]) + at.y * (s[2] + at.x * (s[3] + at.x * s[4]) + at.y * (s[5] + at.x * (s[6] + at.x * s[7])));
}

// The Jacobian of the mapping.
fn axes_at(s: Shape, at: vec2f) -> mat2x2f {
    return mat2x2f(
        s[0] + at.y * (s[3] + at.y * s[6]) + 2.0 * at.x * (s[1] + at.y * (s[4] + at.y * s[7])),
        s[2] + at.x * (s[3] + at.x * s[4]) + 2.0 * at.y * (s[5] + at.x * (s[6] + at.x * s[7])),
    );
}

// A vector in local coordinates: the inverse of `axes` times it.
fn in_local(axes: mat2x2f, direction: vec2f) -> vec2f {
    return vec2f(cross_2d(direction, axes[1]), cross_2d(axes[0], direction)) / cross_2d(axes[0], axes[1]);
}

// Whether `direction` leads from a node into its element. `axes` are those at the node.
fn points_into_element(incidence: Incidence, axes: mat2x2f, direction: vec2f) -> bool {
    let outward = incidence.local * vec2f(cross_2d(direction, axes[1]), cross_2d(axes[0], direction));
    // The sides that two elements share differ by rounding, and no direction must be lost between them.
    return all(outward * abs(outward) <= 1e-8 * dot(direction, direction) * vec2f(dot(axes[1], axes[1]), dot(axes[0], axes[0])));
}

// The local coordinates of an offset from the centre, by Newton's method from `guess`.
// It ends at a change below 1e-3, which leaves an error of the order of that change's square.
// Guarded by `long_a_shear_wave_decays_under_a_moving_mesh_as_on_a_fixed_one`.
fn invert_mapping(s: Shape, offset: vec2f, guess: vec2f) -> vec2f {
    var at = guess;
    for (var round = 0u; round < 8u; round++) {
        let change = in_local(axes_at(s, at), offset - offset_at(s, at));
        at = clamp(at + change, vec2f(-MAX_LOCAL), vec2f(MAX_LOCAL));
        if dot(change, change) < 1e-6 { break; }
    }
    return at;
}

// The gradient of the gas at a node, as the mean over its elements; and half the jump of the gradient between them.
struct Gradients {
    mean: mat2x4f,
    jump: Gas,
}

{% for copy in ["before", "after"] %}
fn gradients_{{ copy }}(node: u32) -> Gradients {
    let incidences = incidences_of(node);
    var sum = mat2x4f();
    var jump = Gas();
    var inward_sum = vec2f();
    for (var index = incidences.x; index < incidences.y; index++) {
        let incidence = incidence_at(index);
        let at = gradient_point_of(incidence);
        let across = mat2x3f(slopes_along(at.x), weights_along(at.x));
        let along = mat2x3f(weights_along(at.y), slopes_along(at.y));
        var local = mat2x4f();
        {% for n in range(element.nodes) %}
        let gas{{ n }} = delta_{{ copy }}(node_of(incidence.element, {{ n }}u));
        local += mat2x4f(across[0][{{ n % 3 }}] * along[0][{{ n // 3 }}] * gas{{ n }}, across[1][{{ n % 3 }}] * along[1][{{ n // 3 }}] * gas{{ n }});
        {% endfor %}
        let axes = axes_at(shapes[incidence.element], at);
        let inverse = mat2x2f(in_local(axes, vec2f(1.0, 0.0)), in_local(axes, vec2f(0.0, 1.0)));
        let gradient = local * inverse;
        let inward = -incidence.local * inverseSqrt(inverse[0] * inverse[0] + inverse[1] * inverse[1]) * inverse;
        sum += gradient;
        jump += gradient * inward;
        inward_sum += inward;
    }
    let inverse_count = 1.0 / f32(incidences.y - incidences.x);
    return Gradients(sum * inverse_count, (jump - sum * inward_sum * inverse_count) * inverse_count);
}

{% endfor %}
