{% include "solvers/lbm/each_cell.wgsl" %}

// The planes that follow from those of the last `pass`.
fn visit(site: Site) {
    derive(site);
}
