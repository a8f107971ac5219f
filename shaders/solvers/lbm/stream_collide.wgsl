{% include "solvers/lbm/core.wgsl" %}

{% if is_shared %}
// The cells to step: `count` from `first` on, with a `gap` after `split` of them. Those beside other parts go first.
{{ host_struct("CellSpan") }}

var<uniform> span: CellSpan;

{% endif %}
// One time step of every fluid cell. There is one variant for each `parity` of the steps done.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var n = thread_index(thread);
    {% if is_shared %}
    if n >= span.count { return; }
    n += span.first + select(0u, span.gap, n >= span.split);
    {% else %}
    if n >= cell_count() { return; }
    {% endif %}
    let index = nth_cell(n);
    if is_skipped(n, {{ "false" if coupling == "Conservative" else "is_odd()" }}) { return; }
    let site = site_at(index);
    {% if is_shared and storage.table %}
    if !is_own(site) { return; }
    {% endif %}
    {% if phases %}
    let before = Both(incoming(site), second_incoming(site));
    var after = collide_phases(before, site);
    {% if coupling %}
    if is_ghost(index) { after = before; }
    {% endif %}
    send_both(site, after);
    {% else %}
    let before = incoming(site);
    var amounts: PerScalar;
    {% for s in scalars if s.expansion %}
    let g{{ s.n }} = scalar_pdfs_{{ s.n }}(site);
    amounts[{{ s.n }}] = zeroth_moment(g{{ s.n }});
    {% endfor %}
    let m = moments_with(before, amounts, site);
    var after = absorb(collide_with_force(before, m), m, site);
    {% if coupling == "Conservative" %}
    if is_ghost(index) { after = before; }
    {% endif %}
    {% if scalars %}
    let eddies = eddy_tau_of(before, m);
    {% endif %}
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ d.i }}(site, after[{{ d.i }}]);
    {% endfor %}
    {% for s in scalars %}
    {
        let g = {{ "g" ~ s.n if s.expansion else "scalar_pdfs_" ~ s.n ~ "(site)" }};
        let own = scalar_{{ s.n }}(zeroth_moment(g), site, m.delta_rho, m.velocity);
        var out = relax_scalar(g, own, m, mixing_{{ s.n }}(eddies, m, gradient_of(g, own, m, diffusion_{{ s.n }}(eddies))));
        {% for sponge in sponges if sponge.pulls %}
        // The fluid that a sponge takes away has its share of the scalar.
        out[0] -= pull_of_{{ sponge.side }}(site) * m.delta_rho * own.value;
        {% endfor %}
        {% if coupling == "Conservative" %}
        if is_ghost(index) { out = g; }
        {% endif %}
        {% for d in scalar_stencil.directions %}
        set_incoming_opposite_{{ s.first + d.i }}(site, out[{{ d.i }}]);
        {% endfor %}
    }
    {% endfor %}
    {% endif %}
}
