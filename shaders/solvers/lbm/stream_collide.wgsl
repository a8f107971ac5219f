{% set fixed_parity = pass.is_odd %}
{% include "solvers/lbm/core.wgsl" %}
// One time step of every fluid cell: streaming and collision in one kernel. It has a variant for each parity.

{% if is_distributed %}
{{ host_struct("CellSpan") }}

var<uniform> span: CellSpan;
{% endif %}

// The conservative coupling lets its ghost cells stream, but not collide.
fn only_streams(site: Site) -> bool {
    return {{ "is_ghost(site.index)" if coupling == "Conservative" else "false" }};
}

fn update_cell(site: Site) {
    let before = incoming(site);
    {% if hooks.transport %}
    let transported = load_transported(site);
    let m = moments_with(before, transported.amounts, site);
    {% else %}
    let m = moments_with(before, PerQuantity(), site);
    {% endif %}

    var after = collide_with_force(before, m);
    {% for module in hooks.post_collide %}
    after = {{ module }}_post_collide(after, m, site);
    {% endfor %}
    if only_streams(site) { after = before; }

    {% if hooks.transport %}
    let eddy_tau = eddy_tau_of(before, m);
    {% endif %}
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ d.i }}(site, after[{{ d.i }}]);
    {% endfor %}
    {% if hooks.transport %}
    update_transported(transported, site, m, eddy_tau, only_streams(site));
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var n = thread_index(thread);
    {% if is_distributed %}
    if n >= span.count { return; }
    n += span.first + select(0u, span.gap, n >= span.split);
    {% else %}
    if n >= cell_count() { return; }
    {% endif %}
    let index = nth_cell(n);
    if is_skipped(n, {{ "false" if coupling == "Conservative" else "is_odd()" }}) { return; }
    let site = site_at(index);
    {% if is_distributed and storage.table %}
    if !is_own(site) { return; }
    {% endif %}
    {% for module in hooks.collide %}
    {{ module }}_collide(site, only_streams(site));
    {% else %}
    update_cell(site);
    {% endfor %}
}
