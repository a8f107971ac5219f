{% include "solvers/lbm/core.wgsl" %}
{% include "physics/immersed_boundary/tiles.wgsl" %}
{% set depends_on_state = hooks.state_acceleration or hooks.drag %}

// The fluid in the tiles that this slab or level has. It also frees the last step's table for the next step.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let place = group_index(thread);
    if place >= tile_places() { return; }
    if thread.lane == 0u { tile_keys[2u * place + 1u - this_patch.odd] = 0u; }
    let entry = tile_keys[2u * place + this_patch.odd];
    if entry == 0u { return; }
    let site = site_in_tile(entry - 1u, thread.lane);
    if !is_allocated(site) { return; }
    var own = vec4f();
    if !is_idle(site.index) {
        let m = {{ "moments(incoming(site), site)" if depends_on_state else "moments_without_force(incoming(site))" }};
        own = vec4f(m.momentum, select(-1.0, 1.0, is_leaf(site.index)) * (1.0 + m.delta_rho));
        {% if forced and not depends_on_state %}
        own += vec4f(0.5 * m.density * lattice_acceleration(site), 0.0);
        {% endif %}
    }
    fluid[thread_index(thread)] = own;
}
