// Locates each probe in the moved mesh, and updates its stencil. A probe that a body has moved over gets no weights.
{% include "solvers/unstructured/ale/core.wgsl" %}

{{ host_struct("NodeSamplerTerm") }}

var<storage> probes: array<vec2f>;
var<storage> sampler_starts: array<u32>;
var<storage, read_write> sampler_terms: array<NodeSamplerTerm>;
var<workgroup> containing_elements: array<u32, WORKGROUP>;

// The probe's local coordinates in an element. They are within [-1, 1] if the element contains it.
fn local_in(element: u32, probe: vec2f) -> vec2f {
    let offset = (probe - recorded_position(node_of(element, {{ element.center }}u))) / setup.length;
    let shape = shapes[element];
    let guess = in_local(axes_at(shape, vec2f()), offset);
    if max(abs(guess.x), abs(guess.y)) > 4.0 { return guess; }
    let at = invert_mapping(shape, offset, vec2f());
    return select(vec2f(2.0), at, distance(offset_at(shape, at), offset) < 1e-3 * length(shape[0]));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let number = group_index(thread);
    if number >= arrayLength(&probes) { return; }
    var containing = thread.lane;
    while containing < setup.elements && any(abs(local_in(containing, probes[number])) > vec2f({{ 1 + element.side_slack }})) { containing += WORKGROUP; }
    containing_elements[thread.lane] = containing;
    workgroupBarrier();
    if thread.lane >= ELEMENT_NODES { return; }
    for (var n = 0u; n < WORKGROUP; n++) { containing = min(containing, containing_elements[n]); }
    var term = NodeSamplerTerm();
    if containing < setup.elements {
        let at = local_in(containing, probes[number]);
        term = NodeSamplerTerm(node_of(containing, thread.lane), weights_along(at.x)[thread.lane % 3u] * weights_along(at.y)[thread.lane / 3u]);
    }
    sampler_terms[sampler_starts[number] + thread.lane] = term;
}
