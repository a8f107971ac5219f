{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

// Fills the tile; or its values, if the field is a scalar.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let tile_cell = tile_cell_in(n, padded_size());
    if tile_cell.box >= tile.count { return; }
    let cell = cell_of(tile_cell) - vec3i(tile.margin);
    if any(!PERIODIC & ((cell < vec3i()) | (cell >= DOMAIN))) {
        states[n] = vec4f(0.0, 0.0, 0.0, NO_FLUID);
        return;
    }
    states[n] = read_state(0u, cell);
    {% for s in scalars %}
    if tile.field == {{ s.field }}u { values[n] = {{ s.reference }} + read_state({{ 1 + s.n }}u, cell).w; }
    {% endfor %}
}
