// The nodes are the corners of the cells. Displacements are in the case's units, and lengths in cells.
{% include "solvers/unstructured/solids/core.wgsl" %}

{{ host_struct("ElasticSetup") }}

{{ host_struct("ElasticSite") }}

const IDLE = {{ idle_role }}u;
const INNER = {{ inner_role }}u;
const MAX_REACH = {{ max_reach }}u;
const REACH_BITS = {{ reach_bits }}u;

var<uniform> setup: ElasticSetup;
var<storage> sites: array<ElasticSite>;

// The weights of a derivative, on the nodes -2, -1, 1 and 2 along an axis less the node itself: of fourth order where
// there is room (eq. 13), and of second otherwise.
fn slope_weights(index: u32, axis: u32) -> vec4f {
    let reach = (vec2u(sites[index].reach) >> (REACH_BITS * (2u * axis + vec2u(0u, 1u)))) & vec2u((1u << REACH_BITS) - 1u);
    if all(reach == vec2u(MAX_REACH)) { return vec4f(1.0, -8.0, 8.0, -1.0) / 12.0; }
    if all(reach > vec2u()) { return vec4f(0.0, -0.5, 0.5, 0.0); }
    let onward = select(vec2f(1.0, 0.0), vec2f(2.0, -0.5), reach.x + reach.y == MAX_REACH);
    return select(vec4f(-onward.yx, 0.0, 0.0), vec4f(0.0, 0.0, onward), reach.y > 0u);
}

{% for array in ["motion", "stresses"] %}
fn slope_of_{{ array }}(index: u32, axis: u32) -> vec4f {
    let step = vec2i(vec2u(1u - axis, axis));
    let center = {{ array }}(0u, index);
    return mat4x4f({% for n in [-2, -1, 1, 2] %}{{ array }}(0u, beside(index, {{ n }} * step)) - center, {% endfor %}) * slope_weights(index, axis);
}

{% endfor %}
fn strain_at(index: u32) -> vec4f {
    let along_x = slope_of_motion(index, 0u);
    let along_y = slope_of_motion(index, 1u);
    return vec4f(along_x.x, along_y.y, 0.0, 0.5 * (along_x.y + along_y.x));
}

// Hooke's law in plane strain (eq. 16).
fn stress_of(strain: vec4f) -> vec4f {
    return 2.0 * setup.shear * strain + vec4f(vec3f(setup.lame * (strain.x + strain.y)), 0.0);
}

// How much of the load acts, after this many more steps.
fn ramp(steps: f32) -> f32 {
    return min(elapsed_after(steps) / {{ ramp }}, 1.0);
}

{% for copy, field in [["before", "unknowns"], ["after", "next_unknowns"]] %}
// Streaming. Surface nodes emit no populations, and absorb those that reach them.
fn pulled_from_{{ copy }}(index: u32) -> Populations {
    return Populations({% for d in lattice.directions %}{{ field }}({{ d.i }}u, beside(index, -vec2i({{ d.c[0] }}, {{ d.c[1] }}))), {% endfor %});
}

{% endfor %}
