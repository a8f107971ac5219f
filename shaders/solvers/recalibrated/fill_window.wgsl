{% include "solvers/recalibrated/nodes.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let spot = spot_in(thread_index(thread), padded_size());
    if spot.box >= window.count { return; }
    let cell = wrapped(cell_of(spot).xy - vec2i(window.margin.xy));
    var state = vec4f(0.0, 0.0, 0.0, NO_FLUID);
    if all(cell >= vec2i()) && all(cell < nodes.cells) { state = state_in(cell); }
    states[thread_index(thread)] = state;
}
