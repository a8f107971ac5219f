{% include "solvers/lbm/core.wgsl" %}
{% include "physics/scalar_transport/cells.wgsl" %}
{% include "solvers/lbm/boundary/wall_runs.wgsl" %}

// What a scalar gets from a wall, the wall's area, and the value over that.
{{ sums_struct("ScalarWallSums") }}

fn partial_sums(n: u32, run: LoadRun) -> PartialSums {
    let entry = cells[n];
    let flow = dt_ratio() * over_two_steps(vec3f(entry.flows[0]), vec3f(entry.flows[1])).x;
    let terms = with_scalar_wall_sums(PartialSums(), 0u, ScalarWallSums(flow, entry.area, entry.surface));
    return scaled(terms, volume_weight(site_at(entry.index), entry.side));
}
