// Included by every kernel of a block. Its method adds two functions: `value_at` gives the velocity and the vorticity
// of a node, or u, in the case's units; and `initialize_node` sets a node from such a value.
{% include "solvers/unstructured/core.wgsl" %}

{{ host_struct("HybridSetup") }}

{{ host_struct("HybridBoundaryEntry") }}

const WRAPS = vec2({{ wraps|join(", ")|lower }});
const NO_SIDE = {{ no_side }}u;

var<uniform> setup: HybridSetup;
var<storage> entries: array<HybridBoundaryEntry>;
// For each boundary entry: a value as `value_at` has it, and a pressure.
var<storage, read_write> boundary_values: array<vec4f>;

fn node_at(index: u32) -> vec2i {
    return vec2i(cell_in_box(index, vec3u(vec2u(setup.counts), 1u)).xy);
}

// Wraps a node round periodic axes, and clamps it to the block along the others.
fn node_of(node: vec2i) -> vec2i {
    let wrapped = node + setup.counts * (vec2i(node < vec2i()) - vec2i(node >= setup.counts));
    return clamp(select(node, wrapped, WRAPS), vec2i(), setup.counts - 1);
}

fn index_of(node: vec2i) -> u32 {
    let clamped = node_of(node);
    return u32(clamped.x + setup.counts.x * clamped.y);
}

// The side that a node is on. At a corner it is the one that takes precedence.
fn side_of(node: vec2i) -> u32 {
    {% for side in sides %}
    if node[{{ side.axis }}] == {{ "setup.counts[" ~ side.axis ~ "] - 1" if side.high else "0" }} { return {{ side.n }}u; }
    {% endfor %}
    return NO_SIDE;
}

// Whether a side is of this kind.
{% for kind in ["open", "slip"] %}
fn is_{{ kind }}(side: u32) -> bool {
    return false{% for side in sides if side.kind == kind %} || side == {{ side.n }}u{% endfor %};
}

{% endfor %}
fn is_overlap(side: u32) -> bool {
    return false{% for side in sides if side.kind in ["overlap", "overlap_at_reference_pressure"] %} || side == {{ side.n }}u{% endfor %};
}

fn inward(side: u32) -> vec2i {
    return select(vec2i(1, 0), vec2i(0, 1), side >= 2u) * select(1, -1, side % 2u == 1u);
}

// The boundary entry of a node on a side. A flow also has one midway to the next node.
fn entry_of(node: vec2i, side: u32) -> u32 {
    return setup.starts[side] + {{ entries_per_cell }}u * u32(select(node.y, node.x, side >= 2u));
}

{% include "solvers/unstructured/hybrid/" ~ method ~ "/state.wgsl" %}
