// The body force in a cell, and the moments that hold half of it.
fn lattice_acceleration(site: Site) -> vec3f {
    var a = units.acceleration * acceleration(position(site.cell, vec3f()), now());
    {% if control %}
    a += select(0.0, feedback.push / level_scale(), is_controlled(site)) * CONTROL_DIRECTION;
    {% endif %}
    return a;
}

// The moments of the populations `f` that are about to collide at `site`. `amounts` are the sums of the scalars'.
fn moments_with(f: Populations, amounts: PerScalar, site: Site) -> Moments {
    var m = moments_without_force(f);
    {% if wall_function %}
    // The strain at a relaxation time of 1/2, which a flow with a wall model is close to.
    m.viscosity = viscosity_in(site, m.velocity, plus(Tensor(), -3.0 / m.density, stress_of(f, m)));
    {% else %}
    m.viscosity = local_viscosity(site);
    {% endif %}
    {% if forced %}
    var a = lattice_acceleration(site);
    {% if responds %}
    // The velocity holds half of a force that depends on it. Two rounds leave an error of (N dt)^3 or (spin dt)^3.
    let guess = a + responding_acceleration(site, m.velocity, buoyant_values(amounts, site, m.delta_rho, m.velocity));
    let halfway = m.velocity + 0.5 * guess;
    a += responding_acceleration(site, halfway, buoyant_values(amounts, site, m.delta_rho, halfway));
    {% endif %}
    m.force = m.density * a;
    m.momentum += 0.5 * m.force;
    m.velocity += 0.5 * a;
    {% endif %}
    return m;
}

fn moments(f: Populations, site: Site) -> Moments {
    return {{ "observed(f, site)" if phases else "moments_with(f, buoyant_amounts(site), site)" }};
}
