{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}

// Interpolated bounce-back from a wall that slides as `slip.wgsl` has found.

// The fluid part of each cut link; negative where the wall is thin. It is exactly 1/2 where there is no fluid cell
// behind to interpolate with.
var<storage> fractions: array<f32>;

{% for d in lattice.directions[1:] %}
// Yu et al. 2003, which is one rule for near and far walls. `push` is what the wall would add if it lay half-way.
fn reflected_{{ d.i }}(site: Site, q: f32, sent: f32, push: f32) -> f32 {
    if q == 0.5 { return sent + push; }
    let from_behind = incoming_opposite_{{ d.opposite }}(site);
    let sent_back = post_collision_{{ d.opposite }}(site);
    return ((1.0 - q) * from_behind + q * (sent + sent_back) + push) / (1.0 + q);
}

{% endfor %}
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let normal = as_vector(cells[n].normal);
    let delta_rho = wall_states[n].w;
    let wall = wall_velocity(cells[n].side, site);
    // The whole equilibrium, with its cubic terms: without them a tilted wall would have a false friction.
    let at_wall = equilibrium(state(delta_rho, wall_states[n].xyz));
    let transpiration = modelled_cells[n].transpiration{% for module in hooks.wall_mass_source %} + {{ module }}_wall_mass_source(){% endfor %};
    var next = cells[n].first;
    var force = vec3f();
    var leaked = 0.0;
    // Neighbouring cells mostly have the same links, so a branch for each direction is quicker than a loop over the links.
    let links = cells[n].links;
    {% for d in lattice.directions[1:] %}
    if (links & {{ 2 ** d.i }}u) != 0u {
        let c = vec3f({{ d.c|join(", ") }});
        let fraction = fractions[next];
        let sent = read_{{ d.i }}(slot_{{ d.i }}(site, is_odd() == (fraction < 0.0)));
        var back = reflected_{{ d.i }}(site, abs(fraction), sent, at_wall[{{ d.opposite }}] - at_wall[{{ d.i }}]);
        // What a surface is given to blow or to suck is no leak.
        let blown = -6.0 * {{ d.weight }} * momentum_density(delta_rho) * dot(c, normal) * dot(wall, normal);
        leaked += back - sent - blown;
        back += {{ d.weight }} * transpiration;
        set_incoming_opposite_{{ d.i }}(site, back);
        force += c * (sent + back);
        next += 1u;
    }
    {% endfor %}
    modelled_cells[n].leaked += leaked;
    cells[n].forces[this_patch.odd] = array(force.x, force.y, force.z);
}
