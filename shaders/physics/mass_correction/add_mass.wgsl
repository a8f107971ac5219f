{% include "solvers/lbm/each_cell.wgsl" %}

// Spreads over all the fluid what the mass of a closed domain lacks. An even change of density makes no sound.
fn visit(site: Site) {
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ d.i }}(site, incoming_opposite_{{ d.i }}(site) + {{ d.weight }} * feedback.mass_source);
    {% endfor %}
}
