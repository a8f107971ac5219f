{% include "solvers/lattice_kinetic/state.wgsl" %}

// The new state of a cell inside is the moments of the equilibria that its neighbours send to it (eq. 3.4 to 3.8).
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= CELLS { return; }
    let site = site_at(n);
    if any(inwards(site) != vec3i()) { return; }
    // Only departures from the cell's own numbers are added up, so that the rounding of the weights drains nothing.
    let here = read_prepared(0u, site.cell);
    var fluid = vec4f();
    {% for s in scalars %}
    let own{{ s.n }} = read_prepared({{ 1 + s.n }}u, site.cell).w;
    var scalar{{ s.n }} = vec4f();
    {% endfor %}
    {% for d in lattice.directions %}
    {
        let c = vec3f({{ d.c|join(", ") }});
        let sender = site.cell - vec3i(c);
        let at = index_of(sender);
        let m = read_prepared(0u, sender);
        let along = dot(c, m.xyz);
        var departure = along * (3.0 + 4.5 * along) - 1.5 * dot(m.xyz, m.xyz);
        {% for a, b in [[0, 0], [1, 1], [0, 1], [2, 2], [0, 2], [1, 2]] if b < lattice.dimensions %}
        {% if d.c[a] * d.c[b] %}
        departure += {{ d.c[a] * d.c[b] * (1 if a == b else 2) }}.0 * prepared(STRAIN + {{ loop.index0 }}u, at);
        {% endif %}
        {% endfor %}
        fluid += {{ d.weight }} * (m.w - here.w + (1.0 + m.w) * departure) * vec4f(c, 1.0);
        {% for s in scalars %}
        let g{{ s.n }} = read_prepared({{ 1 + s.n }}u, sender);
        scalar{{ s.n }} += {{ d.weight }} * (g{{ s.n }}.w - own{{ s.n }} + dot(c, g{{ s.n }}.xyz)) * vec4f(c, 1.0);
        {% endfor %}
    }
    {% endfor %}
    let delta_rho = here.w + fluid.w;
    write_state(0u, site.cell, vec4f(fluid.xyz / (1.0 + delta_rho), delta_rho));
    {% for s in scalars %}
    write_state({{ 1 + s.n }}u, site.cell, scalar{{ s.n }} + vec4f(vec3f(), own{{ s.n }}));
    {% endfor %}
}
