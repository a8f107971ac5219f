{% include "flow/core.wgsl" %}
{% include "flow/window.wgsl" %}

// The wall-adapting eddy viscosity (Nicoud and Ducros 1999) of the cells of a window. It is zero in pure shear.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= window.size.x * window.size.y * window.size.z { return; }
    let cell = cell_in_box(n, window.size);
    let g = gradient(entry_of(cell));
    let strain = norm(symmetric(g));
    let squared = symmetric(g * g);
    let twist = norm(Tensor(squared.diagonal - dot(squared.diagonal, vec3f(1.0 / 3.0)), squared.off));
    let rate = twist * twist * twist / (strain * strain * strain * strain * strain + twist * twist * sqrt(twist) + 1e-36);
    eddy[site_of(window.origin + vec3i(cell)).index] = units.eddy_constant * units.eddy_constant * rate;
}
