{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/scalars/cells.wgsl" %}
{% include "solvers/lbm/wall_runs.wgsl" %}

// What a scalar gets from a wall, the wall's area, and the value over that.
fn partial_sums(n: u32, run: LoadRun) -> PartialSums {
    let entry = cells[n];
    let flow = dt_ratio() * over_two_steps(vec3f(entry.flows[0]), vec3f(entry.flows[1])).x;
    var own: PartialSums;
    own.sums[0] = share_of(site_at(entry.index), entry.side) * vec4f(flow, entry.area, entry.surface, 0.0);
    return own;
}
