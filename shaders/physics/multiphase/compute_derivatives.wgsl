{% include "solvers/lbm/each_cell.wgsl" %}

// The auxiliary fields that follow from those of the stage before.
fn visit(site: Site) {
    compute_derivatives_{{ pass.stage }}(site);
}
