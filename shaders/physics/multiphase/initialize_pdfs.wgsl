{% set is_starting = true %}
{% set starts_projected = pass.is_projected %}
{% include "solvers/lbm/each_cell.wgsl" %}

// Spreads the seeded masses over the equilibrium, which needs the auxiliary fields of the neighbours.
fn visit(site: Site) {
    receive_both(site, collide_phases(Both(incoming(site), second_incoming(site)), site));
}
