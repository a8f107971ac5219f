{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}

// Interpolated bounce-back, and the momentum that it hands to the body.

// The fluid part of each cut link; negative where the wall is thin. It is 1/2 where the link
// behind the cell has nothing to interpolate with.
var<storage> fractions: array<f32>;

{% include "solvers/lbm/boundary/" ~ ("bouzidi" if body_walls == "Bouzidi" else "filippova_mei") ~ ".wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    var next = cells[n].first;
    var force = vec3f();
    var wall = vec3f();
    {% if ramps_bodies and not moving_bodies %}
    wall = wall_velocity(BODY, site);
    {% endif %}
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let fraction = fractions[next];
        let q = abs(fraction);
        {% if moving_bodies %}
        wall = body_velocity(cells[n].side, position(site.cell, q * vec3f(step_of(i))));
        {% endif %}
        let sent = read_along(i, slot_along(i, site, is_odd() == (fraction < 0.0)));
        var back = reflect_link(site, vec3u(i, n, next), q, sent, -6.0 * weight_of(i) * dot(vec3f(step_of(i)), wall));
        {% for module in hooks.wall_mass_source %}
        back += weight_of(i) * {{ module }}_wall_mass_source();
        {% endfor %}
        write_along(i, slot_along(i, site, is_odd()), back);
        var exchanged = sent + back;
        {% if moving_bodies %}
        // Fluid that moves with the wall exchanges this much over its stairs, and that is no load.
        let along = dot(vec3f(step_of(i)), wall);
        exchanged -= weight_of(i) * (9.0 * along * along - 3.0 * dot(wall, wall));
        {% endif %}
        force += vec3f(step_of(i)) * exchanged;
        next += 1u;
    }
    force /= dt_ratio() * dt_ratio();
    cells[n].forces[this_patch.odd] = array(force.x, force.y, force.z);
}
