{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}

// The law of the wall is imposed as a slip velocity. The wall follows the fluid of its cell at once, so that it does
// not hold the eddies back, and lags it by just the difference that gives the law's stress.

// See `packed_direction` in `src/physics/wall_model/passes.rs`.
fn crease_direction(word: u32) -> vec3f {
    return normalize(vec3f((vec3i(bitcast<i32>(word)) << vec3u(22u, 12u, 2u)) >> vec3u(22u)));
}

// Relative to the wall's own velocity: u_slip = u - distance * shear / viscosity.
// `velocity` is the cell's, relative to the wall too, and `tau_viscous` is its tau - 1/2.
fn slip_velocity(n: u32, velocity: vec3f, tau_viscous: f32) -> vec3f {
    let shear = as_vector(cells[n].shear);
    // The cell's own viscosity makes the stress exact. Where its fluid has all but stopped, that of the law bounds the slip.
    let of_law = units.tau_minus_half / 3.0 + eddy_viscosity(sqrt(length(shear)), MATCHING_HEIGHT);
    let viscosity = max(tau_viscous / 3.0, 0.5 * of_law);
    var slip = along_wall(velocity, as_vector(cells[n].normal)) - cells[n].distance * shear / viscosity;
    // A wall that slid away from a sharp edge would lead the flow round it. Slip along the edge stays, and so does that
    // towards it, as under a separation bubble. But a wall that slid on past a blunt edge would blow into the wake:
    // that flares the shear layer, and raises the drag by up to a third.
    for (var k = 0u; k < 2u && modelled_cells[n].creases[k] != 0u; k++) {
        let away = crease_direction(modelled_cells[n].creases[k]);
        let is_beyond = ((cells[n].beyond_edges >> k) & 1u) == 1u;
        if is_beyond || dot(slip, away) > 0.0 { slip -= dot(slip, away) * away; }
    }
    return slip;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let f = incoming(site);
    let m = moments(f, site);
    let wall = wall_velocity(cells[n].side, site);
    wall_states[n] = vec4f(wall + slip_velocity(n, m.velocity - wall, tau_minus_half(stress(f, m), m)), m.delta_rho);
}
