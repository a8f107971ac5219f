{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/sampled.wgsl" %}

// Copies the state of the cells that the walls ask for. They may be in another slab, and each slab answers for its own.
var<storage> cells_to_sample: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells_to_sample) || cells_to_sample[n] == NO_CELL { return; }
    let site = site_at(cells_to_sample[n]);
    let f = incoming(site);
    let m = moments(f, site);
    sampled[n] = vec4f(m.velocity, m.delta_rho);
    {% if pass.has_taus %}
    sampled_taus[n] = tau_minus_half(stress(f, m), m);
    {% endif %}
}
