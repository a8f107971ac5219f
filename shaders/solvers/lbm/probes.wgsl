{% include "solvers/lbm/core.wgsl" %}

// Velocity and density less 1, and then the scalars in fours or the density and the share of a phase, at listed
// cells, each with its level. Each slab and level answers for its own fluid.
const WIDTH = {{ 2 if phases else 1 + (scalars|length + 3) // 4 }}u;
var<storage> probed_cells: array<vec4i>;
var<storage, read_write> probed_values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) || probed_cells[n].w != i32(units.level) { return; }
    let site = site_of(probed_cells[n].xyz);
    if !is_allocated(site) || is_idle(site.index) { return; }
    let m = moments(incoming(site), site);
    probed_values[WIDTH * n] = vec4f(m.velocity, m.delta_rho);
    {% if phases %}
    probed_values[WIDTH * n + 1u] = vec4f(m.density, saturate(share_at(site.index)), 0.0, 0.0);
    {% endif %}
    {% for s in scalars %}
    probed_values[WIDTH * n + {{ 1 + s.n // 4 }}u][{{ s.n % 4 }}] = take_scalar_{{ s.n }}(site, m, 0.0).w;
    {% endfor %}
}
