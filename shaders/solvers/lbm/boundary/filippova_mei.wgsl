// `sampled` has an entry for each cell, and then one for each link.
{% include "solvers/lbm/boundary/sampled.wgsl" %}

// Filippova and Haenel 1998, and Mei et al. 1999: bounce-back with a share of the equilibrium of a cell in the wall.
// Conrad 2015, eq. 3.8, prints the rate where the relaxation time belongs.
// `link` is the direction, the cell's number and the link's.
fn reflect_link(site: Site, link: vec3u, q: f32, sent: f32, push: f32) -> f32 {
    let c = vec3f(step_of(link.x));
    let velocity = sampled[link.y].xyz;
    let delta_rho = sampled[link.y].w;
    let tau = 0.5 + sampled_taus[link.y];
    let along = dot(c, velocity);
    let wall = -push / (6.0 * weight_of(link.x));
    {% if body_walls == "Mei" %}
    let beyond = select(along + 1.5 * (wall - along) / q, dot(c, sampled[arrayLength(&cells) + link.z].xyz), q < 0.5);
    let divisor = select(tau + 0.5, tau - 2.0, q < 0.5);
    {% else %}
    let beyond = select(along + (wall - along) / q, along, q < 0.5);
    let divisor = select(tau, tau - 1.0, q < 0.5);
    {% endif %}
    // Each rule is singular at one relaxation time. Near that, the wall lies half-way.
    let chi = select((2.0 * q - 1.0) / divisor, 0.0, abs(divisor) < 0.1);
    let f_eq = delta_rho + momentum_density(delta_rho) * (3.0 * beyond + 4.5 * along * along - 1.5 * dot(velocity, velocity));
    return sent + chi * (weight_of(link.x) * f_eq - sent) + push;
}
