{% include "solvers/recalibrated/nodes.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let tile_cell = tile_cell_in(thread_index(thread), padded_size());
    if tile_cell.box >= tile.count { return; }
    let cell = wrapped(cell_of(tile_cell).xy - vec2i(tile.margin.xy));
    var state = vec4f(0.0, 0.0, 0.0, NO_FLUID);
    if all(cell >= vec2i()) && all(cell < nodes.cells) { state = state_in(cell); }
    states[thread_index(thread)] = state;
}
