{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/wall_cells.wgsl" %}

// Interpolated bounce-back, and the momentum that it hands to the body.

// The fluid part of each cut link; negative where the wall is thin. It is 1/2 where the link
// behind the cell has nothing to interpolate with.
var<storage> fractions: array<f32>;

{% if body_walls == "Bouzidi" %}
// Bouzidi et al. 2001. `push` is what the wall would add if it lay half-way.
fn reflect_link(site: Site, link: vec3u, q: f32, sent: f32, push: f32) -> f32 {
    // A near wall mixes in what arrives from the cell behind; a far one, what this cell sent there.
    let near = q < 0.5;
    let behind = read_along(link.x, slot_along(opposite_of(link.x), site, is_odd() == near));
    var back = sent + select(1.0 - 0.5 / q, 1.0 - 2.0 * q, near) * (behind - sent);
    {% if bodies_start or moving_bodies %}
    back += push * select(0.5 / q, 1.0, near);
    {% endif %}
    return back;
}
{% else %}
// It has an entry for each cell, and then one for each link.
{% include "solvers/lbm/sensed.wgsl" %}

// Filippova and Haenel 1998, and Mei et al. 1999: a share of the equilibrium of a cell in the wall. Conrad 2015, eq. 3.8,
// prints the rate where the relaxation time belongs. `link` is the direction, the cell's number and the link's.
fn reflect_link(site: Site, link: vec3u, q: f32, sent: f32, push: f32) -> f32 {
    let c = vec3f(step_of(link.x));
    let own = sensed[link.y];
    let tau = 0.5 + own.tau_minus_half;
    let along = dot(c, own.velocity);
    let wall = -push / (6.0 * weight_of(link.x));
    {% if body_walls == "Mei" %}
    let beyond = select(along + 1.5 * (wall - along) / q, dot(c, sensed[arrayLength(&cells) + link.z].velocity), q < 0.5);
    let divisor = select(tau + 0.5, tau - 2.0, q < 0.5);
    {% else %}
    let beyond = select(along + (wall - along) / q, along, q < 0.5);
    let divisor = select(tau, tau - 1.0, q < 0.5);
    {% endif %}
    // Each rule is singular at one relaxation time. Near that, the wall lies half-way.
    let chi = select((2.0 * q - 1.0) / divisor, 0.0, abs(divisor) < 0.1);
    let f_eq = own.delta_rho + momentum_density(own.delta_rho) * (3.0 * beyond + 4.5 * along * along - 1.5 * dot(own.velocity, own.velocity));
    return sent + chi * (weight_of(link.x) * f_eq - sent) + push;
}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    var next = cells[n].first;
    var force = vec3f();
    var wall = vec3f();
    {% if bodies_start and not moving_bodies %}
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
        {% if refill == "AtWalls" %}
        back += weight_of(i) * feedback.refill;
        {% endif %}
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
