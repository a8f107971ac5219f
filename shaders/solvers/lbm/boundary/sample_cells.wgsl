{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/sampled.wgsl" %}

// Copies the state of the cells that the walls ask for. They may be in another slab, and each slab answers for its own.
// A cell with 0 in `w` is not wanted.
var<storage> cells_to_sample: array<vec4i>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells_to_sample) || cells_to_sample[n].w == 0 { return; }
    let site = site_of(cells_to_sample[n].xyz);
    if !is_allocated(site) { return; }
    let f = incoming(site);
    let m = moments(f, site);
    sampled[n].velocity = m.velocity;
    sampled[n].delta_rho = m.delta_rho;
    sampled[n].tau_minus_half = tau_minus_half(stress(f, m), m);
}
