{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/wall_cells.wgsl" %}
{% include "solvers/lbm/wall_model/cells.wgsl" %}
{% include "solvers/lbm/wall_runs.wgsl" %}

// The mass that the links of a wall have let in, and their weight.
fn partial_sums(n: u32, run: LoadRun) -> PartialSums {
    var weight = 0.0;
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        weight += weight_of(firstTrailingBit(links));
    }
    var own: PartialSums;
    own.sums[0] = vec4f(modelled_cells[n].leaked, weight, 0.0, 0.0);
    return scaled(own, sector_share(site_at(cells[n].index)));
}
