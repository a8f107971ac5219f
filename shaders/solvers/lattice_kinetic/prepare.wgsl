{% include "solvers/lattice_kinetic/state.wgsl" %}

// All that the equilibria of a cell are made of (eq. 3.2 and 3.3). The viscosity is 1/6 - 2A/9, and a diffusivity
// 1/2 - 2B/3.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= CELLS { return; }
    let site = site_at(n);
    let fluid = read_state(0u, site.cell);
    write_prepared(0u, site.cell, vec4f(fluid.xyz + lattice_acceleration(site.cell), fluid.w));
    let g = velocity_gradient(site);
    let strain = (0.75 - 1.5 * units.tau_minus_half) * (g + transpose(g));
    {% for a, b in [[0, 0], [1, 1], [0, 1], [2, 2], [0, 2], [1, 2]] if b < lattice.dimensions %}
    set_prepared(STRAIN + {{ loop.index0 }}u, n, strain[{{ a }}][{{ b }}]);
    {% endfor %}
    {% for s in scalars %}
    {
        var own = read_state({{ 1 + s.n }}u, site.cell);
        let slope = scalar_gradient({{ s.n }}u, site);
        // The paper leaves the flux on a face open. This is the one that the bulk settles to.
        if any(inwards(site) != vec3i()) { own = vec4f(own.w * fluid.xyz - (diffusivity_{{ s.n }}() + 1.0 / 6.0) * slope, own.w); }
        let odd = 1.5 * (own.w * fluid.xyz + own.xyz) + (0.75 - 1.5 * diffusivity_{{ s.n }}()) * slope;
        write_prepared({{ 1 + s.n }}u, site.cell, vec4f(odd, own.w + source_{{ s.n }}(site, own.w, fluid.xyz)));
    }
    {% endfor %}
}
