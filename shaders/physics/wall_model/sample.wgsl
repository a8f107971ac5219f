// The flow near each cell on a modelled wall: at the cell, and at its matching point further out along the wall's normal.
{% include "solvers/lbm/boundary/sampled.wgsl" %}

{{ host_struct("WallSample") }}

var<storage> samples: array<WallSample>;

{% macro at_matching_point(value) -%}
{% for k in range(2 ** lattice.dimensions) %}{{ "" if loop.first else "\n        + " }}samples[n].weights[{{ k }}] * {{ value|replace("CELL", "sampled[samples[n].corners[" ~ k ~ "]]") }}{% endfor %}
{%- endmacro %}
fn matching_velocity(n: u32) -> vec3f {
    return {{ at_matching_point("CELL.velocity") }};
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
    let own = sampled[samples[n].own].delta_rho;
    let outer = {{ at_matching_point("CELL.delta_rho") }};
    let at_wall = own + cells[n].extrapolation * (own - outer);
    if cells[n].beyond_edges != 0u { return vec4f(force_on_edge(n, at_wall), at_wall); }
    // The model sets the stress at the cell. The wall also holds the fluid between the two against the body force.
    let body_force = {{ "lattice_acceleration(site_at(cells[n].index))" if forced else "vec3f()" }};
    let shear = as_vector(cells[n].shear) + samples[n].distance * along_wall(body_force, as_vector(cells[n].normal));
    return vec4f(shear, at_wall);
}

// The velocity with which fluid slips past the wall, and the cell's density less 1.
fn state_at_wall(n: u32) -> vec4f {
    return vec4f(sampled[samples[n].own].velocity, sampled[samples[n].own].delta_rho);
}

// The force that gives the torque and the power, and where it acts from the cell's centre. Fluid slips through the
// stairs of a modelled wall, and the momentum that it carries there cancels in the force but not in the torque. So
// this is the force of the stresses on the true surface.
fn turning_load(n: u32, exchanged: vec3f, from_stresses: vec3f) -> mat2x3f {
    return mat2x3f(from_stresses, -samples[n].distance * as_vector(cells[n].normal));
}
