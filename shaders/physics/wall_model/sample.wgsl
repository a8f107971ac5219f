// The flow near each cell on a modelled wall: at the cell, and at its matching point further out along the wall's normal.
{% include "solvers/lbm/boundary/sampled.wgsl" %}

{{ host_struct("WallSample") }}

var<storage> samples: array<WallSample>;

// The velocity, and the density less 1.
fn at_matching_point(n: u32) -> vec4f {
    var sum = vec4f();
    var total = 0.0;
    {% for k in range(2 ** lattice.dimensions) %}
    let weight{{ k }} = f32((samples[n].weights[{{ k // 4 }}] >> {{ 8 * (k % 4) }}u) & 255u);
    sum += weight{{ k }} * sampled[samples[n].corners[{{ k }}]];
    total += weight{{ k }};
    {% endfor %}
    return sum / total;
}

// The velocity with which fluid slips past the wall, and the cell's density less 1.
fn state_at_wall(n: u32) -> vec4f {
    let m = moments_without_force(incoming(site_at(cells[n].index)));
    return vec4f(m.velocity, m.delta_rho);
}

// What the links of a cell take beyond an even pressure, which is given as a change of density.
fn force_on_edge(n: u32, delta_rho: f32) -> vec3f {
    var force = dt_ratio() * dt_ratio() * exchanged_momentum(n);
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        force -= 2.0 * weight_of(i) * delta_rho * vec3f(step_of(i));
    }
    return force;
}

// The shear stress on the wall, and the pressure there as a change of density. The stresses on a sharp edge are
// singular, so a cell beyond one has the force on that edge in place of a shear stress.
fn wall_stresses(n: u32) -> vec4f {
    let own = state_at_wall(n).w;
    let outer = at_matching_point(n).w;
    let at_wall = own + cells[n].extrapolation * (own - outer);
    if cells[n].beyond_edges != 0u { return vec4f(force_on_edge(n, at_wall), at_wall); }
    // The model sets the stress at the cell. The wall also holds the fluid between the two against the body force.
    let body_force = {{ "lattice_acceleration(site_at(cells[n].index))" if forced else "vec3f()" }};
    let shear = as_vector(cells[n].shear) + cells[n].distance * along_wall(body_force, as_vector(cells[n].normal));
    return vec4f(shear, at_wall);
}

// The force that gives the torque and the power, and where it acts from the cell's centre. Fluid slips through the
// stairs of a modelled wall, and the momentum that it carries there cancels in the force but not in the torque. So
// this is the force of the stresses on the true surface.
fn turning_load(n: u32, exchanged: vec3f, from_stresses: vec3f) -> mat2x3f {
    return mat2x3f(from_stresses, -cells[n].distance * as_vector(cells[n].normal));
}
