// How the body force enters a collision.

// What the collision relaxes: it holds no mass or momentum. `equilibrium` adds half of the force's source.
fn off_equilibrium(f: Populations, m: Moments) -> Populations {
    var before = m;
    before.force = -m.force;
    let f_eq = equilibrium(before);
    return Populations({% for d in lattice.directions %}f[{{ d.i }}] - f_eq[{{ d.i }}], {% endfor %});
}

// The collision, with the force in the scheme that the case chooses.
fn collide_with_force(f: Populations, m: Moments) -> Populations {
    {% if force_scheme == "Guo" or not forced %}
    return collide(f, m);
    {% elif force_scheme == "ShanChen" %}
    // Wilde et al. 2023, eq. 11, without its stray 1/2.
    let tau = 0.5 + tau_minus_half(stress(f, m), m);
    return relax(f, unforced(m, tau - 0.5), 1.0 / tau, 1.0 / tau);
    {% else %}
    // Kupershtokh et al. 2009.
    let before = equilibrium(unforced(m, -0.5));
    let after = equilibrium(unforced(m, 0.5));
    let out = collide(f, unforced(m, -0.5));
    return Populations({% for d in lattice.directions %}out[{{ d.i }}] + (after[{{ d.i }}] - before[{{ d.i }}]), {% endfor %});
    {% endif %}
}

// `m` with no force, after `steps` of it.
fn unforced(m: Moments, steps: f32) -> Moments {
    let momentum = m.momentum + steps * m.force;
    return Moments(m.delta_rho, m.density, momentum, momentum / m.density, vec3f(), m.viscosity);
}
