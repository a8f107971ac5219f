{% include "solvers/lbm/core.wgsl" %}
{% include "physics/immersed_boundary/tiles.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import along %}

// Adds half of the force's source to the populations. Half before a collision and half after it is the scheme of
// Guo et al. 2002 for any collision, so the step itself needs no force field; and between steps the populations
// hold the true velocity. The half after the collision also clears the force.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let place = group_index(thread);
    if place >= tile_places() { return; }
    let entry = tile_keys[2u * place + {{ "1u - " if pass.is_post_collision else "" }}this_patch.odd];
    let node = thread_index(thread);
    if entry == 0u || all(tile_forces[node] == vec4i()) { return; }
    let site = site_in_tile(entry - 1u, thread.lane);
    if !is_allocated(site) { return; }
    let force = force_on(node);
    let u = velocity_of(node);
    {% if pass.is_post_collision %}
    tile_forces[node] = vec4i();
    {% endif %}
    if fluid[node].w == 0.0 { return; }
    let work = 1.5 * dot(u, force);
    {% for d in lattice.directions %}
    {
        let slot = {{ "slot_" ~ d.i ~ "(site, !is_odd())" if pass.is_post_collision else "slot_" ~ d.opposite ~ "(site, is_odd())" }};
        let source = {{ d.weight }} * ({{ along(d, "force") }} * (1.5 + 4.5 * {{ along(d, "u") }}) - work);
        write_{{ d.i }}(slot, read_{{ d.i }}(slot) + source);
    }
    {% endfor %}
}
