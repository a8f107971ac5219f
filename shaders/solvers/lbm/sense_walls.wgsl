{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/sensed.wgsl" %}

// Copies the state of the cells that the walls ask for. They may be in another slab, and each slab answers for its own.
// A cell with 0 in `w` is not wanted.
var<storage> sensed_cells: array<vec4i>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&sensed_cells) || sensed_cells[n].w == 0 { return; }
    let site = site_of(sensed_cells[n].xyz);
    if !is_allocated(site) { return; }
    let f = incoming(site);
    let m = moments(f, site);
    sensed[n] = Sensed(m.velocity, m.delta_rho, tau_minus_half(stress(f, m), m));
}
