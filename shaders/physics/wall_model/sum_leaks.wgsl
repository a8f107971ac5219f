{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}
{% include "solvers/lbm/boundary/wall_runs.wgsl" %}

// The mass that the links of a wall have let in, and their weight.
{{ sums_struct("LeakSums") }}

fn partial_sums(n: u32, run: LoadRun) -> PartialSums {
    var weight = 0.0;
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        weight += weight_of(firstTrailingBit(links));
    }
    let terms = with_leak_sums(PartialSums(), 0u, LeakSums(modelled_cells[n].leaked, weight));
    return scaled(terms, overlap_weight(site_at(cells[n].index)));
}
