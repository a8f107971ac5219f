{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/run_of_cells.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import along %}

// Fills a run of cells with the initial state: equilibrium, plus the stress of the initial velocity.

// The pressure that the host solved for, less the reference pressure.
var<storage> given: array<f32>;

fn start_velocity(site: Site, offset: vec3f) -> vec3f {
    return units.speed * initial_velocity(position(site.cell, offset), Ticks());
}

// The change across the cell.
fn start_slope(site: Site, axis: vec3f) -> vec3f {
    return finite_part(start_velocity(site, 0.5 * axis) - start_velocity(site, -0.5 * axis));
}

fn start(site: Site, n: u32) {
    {% if "initial_pressure" in expressions %}
    let pressure = initial_pressure(position(site.cell, vec3f()), Ticks()) - units.reference_pressure;
    {% else %}
    let pressure = given[n];
    {% endif %}
    let m = state(units.pressure * pressure, start_velocity(site, vec3f()));
    let dx = start_slope(site, vec3f(1.0, 0.0, 0.0));
    let dy = start_slope(site, vec3f(0.0, 1.0, 0.0));
    let dz = start_slope(site, vec3f(0.0, 0.0, 1.0));
    let strain = traceless(symmetric(mat3x3f(dx, dy, dz)));
    let eddies = {{ "local_viscosity(site).squared_mixing_length * sqrt(2.0) * norm(strain)" if hooks.mixing_length else "0.0" }};
    let tau = 0.5 + molecular_tau(norm(strain)) + 3.0 * eddies;
    {% if hooks.transport %}
    let values = initialize_transported(site, m, 3.0 * eddies);
    {% else %}
    let values = PerQuantity();
    {% endif %}

    let half_force = 0.5 * m.density * acceleration_at(site, m.velocity, values);
    let work = outer(m.velocity, half_force);
    let t = Tensor(
        -2.0 / 3.0 * m.density * tau * strain.diagonal - 2.0 * work.diagonal,
        -2.0 / 3.0 * m.density * tau * strain.off - 2.0 * work.off,
    );
    let trace = t.diagonal.x + t.diagonal.y + t.diagonal.z;
    let f = equilibrium(m);
    {% for d in lattice.directions %}
    {
        let c = vec3f({{ d.c|join(", ") }});
        let second = dot(c * c, t.diagonal) + 2.0 * dot(c.yxx * c.zzy, t.off) - trace / 3.0;
        set_incoming_opposite_{{ d.opposite }}(site, f[{{ d.i }}] + {{ d.weight }} * (4.5 * second - 3.0 * {{ along(d, "half_force") }}));
    }
    {% endfor %}
}
