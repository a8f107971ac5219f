{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/run_of_cells.wgsl" %}

// Gives a run of cells the masses that the host has worked out for each set of populations.
var<storage> given: array<vec2f>;

fn start(site: Site, n: u32) {
    receive_both(site, seeded(given[n]));
}
