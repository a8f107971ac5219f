// The nodes of the recalibrated coupling (Berezin, Ivanov and Perepelkina 2023), in the units of the coarse grid.
// They lie at centres of the fine cells, and are numbered kind after kind.
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "solvers/lbm/units.wgsl" %}
const PERIODIC = vec2<bool>({{ grid.periodic[:2]|map("lower")|join(", ") }});
const NO_NODE = NO_INDEX;

{{ host_struct("NodeLayout") }}

var<uniform> nodes: NodeLayout;

// For each node, its fine cell and its area in fine cells; for each fine cell, its node.
{{ host_struct("NodePlace") }}

var<storage> places: array<NodePlace>;
var<storage> numbers: array<u32>;
// `unknowns` has the parts of `Node`; in the published form, then the non-equilibrium part of each population.
{% include "field/nodes.wgsl" %}

// What a node holds before its collision. All of it means the same on every stencil.
struct Node {
    pressure: f32,
    // Without the half step of force.
    velocity: vec2f,
    // -2 (Sxx - Syy) and -2 Sxy.
    shear: vec2f,
}

fn node_at(n: u32) -> Node {
    return Node(unknowns(0u, n), vec2f(unknowns(1u, n), unknowns(2u, n)), vec2f(unknowns(3u, n), unknowns(4u, n)));
}

// The square of the speed of sound on a kind of node.
fn temperature(kind: u32) -> f32 {
    return vec4f({{ method.kinds|map(attribute="temperature")|join(", ") }})[kind];
}

fn wrapped(cell: vec2i) -> vec2i {
    return select(cell, (cell + 4 * nodes.cells) % nodes.cells, PERIODIC);
}

// NO_NODE beyond a wall, and between the coarse nodes.
fn number_at(cell: vec2i) -> u32 {
    let at = wrapped(cell);
    if any(at < vec2i()) || any(at >= nodes.cells) { return NO_NODE; }
    return numbers[at.x + nodes.cells.x * at.y];
}

fn point(cell: vec2i) -> vec3f {
    return position(vec3i(cell, 0), vec3f()) * vec3f(1.0, 1.0, 0.0);
}

fn force_at(cell: vec2i) -> vec2f {
    return units.acceleration * acceleration(point(cell), now()).xy;
}

// The velocity and three times the pressure of a node, as the other kernels of the flow have them.
fn state_of(n: u32) -> vec4f {
    let node = node_at(n);
    return vec4f(node.velocity + 0.5 * force_at(places[n].cell), 0.0, 3.0 * node.pressure);
}

// `state_of` in any fine cell, between the coarse nodes too.
fn state_in(cell: vec2i) -> vec4f {
    if number_at(cell) != NO_NODE { return state_of(number_at(cell)); }
    let odd = cell % 2;
    let across = vec2i(odd.x, -odd.y);
    return 0.25 * (state_of(number_at(cell - odd)) + state_of(number_at(cell + odd))
        + state_of(number_at(cell - across)) + state_of(number_at(cell + across)));
}
