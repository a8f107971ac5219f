{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

// Fills what this slab or level has of the tile.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let tile_cell = tile_cell_in(n, padded_size());
    if tile_cell.box >= tile.count { return; }
    var cell = cell_of(tile_cell) - vec3i(tile.margin);
    cell = select(cell, (cell + 3 * domain_cells()) % domain_cells(), vec3<bool>({{ grid.periodic|map("lower")|join(", ") }}));
    let site = site_of(cell);
    let is_outside = any(cell < vec3i()) || any(cell >= domain_cells()){{ " || !is_allocated(site)" if storage.table else "" }};
    if is_outside || (is_allocated(site) && is_idle(site.index)) {
        states[n] = vec4f(0.0, 0.0, 0.0, NO_FLUID);
    } else if is_allocated(site) {
        let m = moments(incoming(site), site);
        states[n] = vec4f(m.velocity, m.delta_rho);
    }
}
