{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

// The wall-adapting eddy viscosity (Nicoud and Ducros 1999) of the cells of a tile. It is zero in pure shear.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let tile_cell = tile_cell_in(thread_index(thread), tile.size);
    if tile_cell.box >= tile.count { return; }
    let g = gradient(entry_of(tile_cell));
    let strain = norm(symmetric(g));
    let squared = symmetric(g * g);
    let twist = norm(Tensor(squared.diagonal - dot(squared.diagonal, vec3f(1.0 / 3.0)), squared.off));
    let rate = twist * twist * twist / (strain * strain * strain * strain * strain + twist * twist * sqrt(twist) + 1e-36);
    set_eddy(0u, site_of(cell_of(tile_cell)).index, les_constant * les_constant * rate);
}
