// The stencil of each probe in the mesh as it is now. One that a body has come over has no weights.
{% include "solvers/unstructured/ale/core.wgsl" %}

var<storage> probes: array<vec2f>;
var<storage, read_write> gauge_terms: array<vec2u>;
var<workgroup> holders: array<u32, WORKGROUP>;

// Where the probe is in an element: within 1 if that holds it.
fn local_in(element: u32, probe: vec2f) -> vec2f {
    let offset = (probe - recorded_position(node_of(element, 4u))) / setup.length;
    let shape = shapes[element];
    let guess = in_local(axes_at(shape, vec2f()), offset);
    if max(abs(guess.x), abs(guess.y)) > 4.0 { return guess; }
    let at = located(shape, offset, vec2f());
    return select(vec2f(2.0), at, distance(offset_at(shape, at), offset) < 1e-3 * length(shape[0]));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let number = group_index(thread);
    if number >= arrayLength(&probes) { return; }
    var holder = thread.lane;
    while holder < setup.elements && any(abs(local_in(holder, probes[number])) > vec2f(1.002)) { holder += WORKGROUP; }
    holders[thread.lane] = holder;
    workgroupBarrier();
    if thread.lane >= 9u { return; }
    for (var n = 0u; n < WORKGROUP; n++) { holder = min(holder, holders[n]); }
    var term = vec2u();
    if holder < setup.elements {
        let at = local_in(holder, probes[number]);
        term = vec2u(node_of(holder, thread.lane), bitcast<u32>(weights_along(at.x)[thread.lane % 3u] * weights_along(at.y)[thread.lane / 3u]));
    }
    gauge_terms[9u * number + thread.lane] = term;
}
