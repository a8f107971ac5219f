{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/sample.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}

// Imposes the law of the wall as a slip velocity on interpolated bounce-back. The wall follows the fluid of its cell
// at once, so that it does not hold the eddies back, and lags it by just the difference that gives the law's stress.

// The share of the velocity at the matching point that a step adds to its filtered value. Without the filter the stress
// follows the eddies, which puts the log layer too low (Yang et al. 2017). Guarded by `a_channel_has_deans_friction`.
const FILTER = 0.02;

// The fluid part of each cut link; negative where the wall is thin. It is exactly 1/2 where there is no fluid cell
// behind to interpolate with.
var<storage> fractions: array<f32>;

// The stress on the wall, along the filtered flow past it.
fn update_shear(n: u32, wall: vec3f) -> vec3f {
    let now = along_wall(matching_velocity(n) - wall, as_vector(cells[n].normal));
    let before = as_vector(modelled_cells[n].velocity);
    let velocity = select(mix(before, now, FILTER), now, all(before == vec3f()));
    modelled_cells[n].velocity = array(velocity.x, velocity.y, velocity.z);
    let speed = length(velocity);
    let u_tau = friction_velocity(speed, max(samples[n].height, 0.25), roughness_of(cells[n].side));
    let shear = u_tau * u_tau * velocity / max(speed, 1e-20);
    cells[n].shear = array(shear.x, shear.y, shear.z);
    return shear;
}

// Relative to the wall's own velocity: u_slip = u - distance * shear / viscosity.
fn slip_velocity(n: u32, wall: vec3f, shear: vec3f) -> vec3f {
    let own = sampled[samples[n].own];
    // The cell's own viscosity makes the stress exact. Where its fluid has all but stopped, that of the law bounds the slip.
    let of_law = units.tau_minus_half / 3.0 + eddy_viscosity(sqrt(length(shear)), MATCHING_HEIGHT);
    let viscosity = max(own.tau_minus_half / 3.0, 0.5 * of_law);
    let velocity = along_wall(own.velocity - wall, as_vector(cells[n].normal));
    var slip = velocity - samples[n].distance * shear / viscosity;
    // A wall that slid away from a sharp edge would lead the flow round it. Slip along the edge stays, and so does that
    // towards it, as under a separation bubble. But a wall that slid on past a blunt edge would blow into the wake:
    // that flares the shear layer, and raises the drag by up to a third.
    for (var k = 0u; k < 2u; k++) {
        let away = as_vector(modelled_cells[n].creases[k]);
        let is_beyond = ((cells[n].beyond_edges >> k) & 1u) == 1u;
        if is_beyond || dot(slip, away) > 0.0 { slip -= dot(slip, away) * away; }
    }
    return slip;
}

// Yu et al. 2003, which is one rule for near and far walls. `push` is what the wall would add if it lay half-way.
fn reflect_link(site: Site, i: u32, q: f32, sent: f32, push: f32) -> f32 {
    if q == 0.5 { return sent + push; }
    let from_behind = read_along(i, slot_along(opposite_of(i), site, is_odd()));
    let sent_back = read_along(i, slot_along(opposite_of(i), site, !is_odd()));
    return ((1.0 - q) * from_behind + q * (sent + sent_back) + push) / (1.0 + q);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let normal = as_vector(cells[n].normal);
    let delta_rho = sampled[samples[n].own].delta_rho;
    let wall = wall_velocity(cells[n].side, site);
    let shear = update_shear(n, wall);
    // The whole equilibrium, with its cubic terms: without them a tilted wall would have a false friction.
    let at_wall = equilibrium(state(delta_rho, wall + slip_velocity(n, wall, shear)));
    let transpiration = modelled_cells[n].transpiration{% for module in hooks.wall_mass_source %} + {{ module }}_wall_mass_source(){% endfor %};
    var next = cells[n].first;
    var force = vec3f();
    var leaked = 0.0;
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let c = vec3f(step_of(i));
        var push = 0.0;
        {% for d in lattice.directions[1:] %}
        push = select(push, at_wall[{{ d.opposite }}] - at_wall[{{ d.i }}], i == {{ d.i }}u);
        {% endfor %}
        let sent = read_along(i, slot_along(i, site, is_odd() == (fractions[next] < 0.0)));
        var back = reflect_link(site, i, abs(fractions[next]), sent, push);
        // What a surface is given to blow or to suck is no leak.
        let blown = -6.0 * weight_of(i) * momentum_density(delta_rho) * dot(c, normal) * dot(wall, normal);
        leaked += back - sent - blown;
        back += weight_of(i) * transpiration;
        write_along(i, slot_along(i, site, is_odd()), back);
        force += c * (sent + back);
        next += 1u;
    }
    modelled_cells[n].leaked += leaked;
    cells[n].forces[this_patch.odd] = array(force.x, force.y, force.z);
}
