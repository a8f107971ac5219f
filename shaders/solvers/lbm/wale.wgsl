{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}

// The wall-adapting eddy viscosity (Nicoud and Ducros 1999) of the cells of a window. It is zero in pure shear.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let spot = spot_in(thread_index(thread), window.size);
    if spot.box >= window.count { return; }
    let g = gradient(entry_of(spot));
    let strain = norm(symmetric(g));
    let squared = symmetric(g * g);
    let twist = norm(Tensor(squared.diagonal - dot(squared.diagonal, vec3f(1.0 / 3.0)), squared.off));
    let rate = twist * twist * twist / (strain * strain * strain * strain * strain + twist * twist * sqrt(twist) + 1e-36);
    eddy[site_of(cell_of(spot)).index] = units.eddy_constant * units.eddy_constant * rate;
}
