{% include "solvers/lbm/each_cell.wgsl" %}

// The auxiliary fields that follow from a cell's own populations. A ghost has no true ones after an odd step, and keeps its auxiliary fields.
fn visit(site: Site) {
    {% if coupling %}
    if is_odd() && is_ghost(site.index) { return; }
    {% endif %}
    compute_macroscopic(site);
}
