// The body force in a cell, and the moments that hold half of it (Guo et al. 2002). All are in lattice units.

// A number for each quantity that the flow transports. Only those that a force depends on are filled in.
alias PerQuantity = array<f32, {{ transported|length or 1 }}>;

// The acceleration that does not depend on the state of the fluid.
fn lattice_acceleration(site: Site) -> vec3f {
    var a = units.acceleration * acceleration(position(site.cell, vec3f()), now());
    {% for module in hooks.acceleration %}
    a = {{ module }}_acceleration(a, site);
    {% endfor %}
    return a;
}

// The acceleration that depends on the velocity and on the `values` of the transported quantities.
fn state_acceleration(site: Site, velocity: vec3f, values: PerQuantity) -> vec3f {
    var gravity = units.acceleration * vec3f({{ gravity|join(", ") }});
    {% for module in hooks.gravity %}
    gravity = {{ module }}_gravity(gravity, site);
    {% endfor %}
    var a = vec3f();
    {% for module in hooks.state_acceleration %}
    a = {{ module }}_state_acceleration(a, site, velocity, gravity, values);
    {% endfor %}
    return a;
}

// The whole acceleration of fluid whose velocity is known.
fn acceleration_at(site: Site, velocity: vec3f, values: PerQuantity) -> vec3f {
    var a = lattice_acceleration(site);
    {% if hooks.state_acceleration %}
    a += state_acceleration(site, velocity, values);
    {% endif %}
    {% for module in hooks.drag %}
    a += {{ module }}_drag(site, velocity);
    {% endfor %}
    return a;
}

// The velocity of the frame of reference at `p`, as it is seen from outside.
fn frame_velocity(p: vec3f) -> vec3f {
    return {% for module in hooks.frame_velocity %}{{ module }}_frame_velocity(p){% else %}vec3f(){% endfor %};
}

{% if not hooks.transport %}
fn transported_values(amounts: PerQuantity, site: Site, delta_rho: f32, velocity: vec3f) -> PerQuantity { return amounts; }
{% endif %}

// The moments of the populations `f` that are about to collide at `site`. `amounts` are the zeroth moments of the
// transported quantities.
fn moments_with(f: Populations, amounts: PerQuantity, site: Site) -> Moments {
    var m = moments_without_force(f);
    {% if hooks.flow_viscosity %}
    // The strain rate is that at tau = 1/2, which a flow that needs such a viscosity is close to.
    m.viscosity = viscosity_in(site, m.velocity, plus(Tensor(), -3.0 / m.density, stress_of(f, m)));
    {% else %}
    m.viscosity = local_viscosity(site);
    {% endif %}
    {% if forced %}
    var a = lattice_acceleration(site);
    {% if hooks.state_acceleration %}
    // u = u* + a(u) / 2, by two fixed-point iterations. A force of frequency w is then off by (w dt)^3.
    let guess = a + state_acceleration(site, m.velocity, transported_values(amounts, site, m.delta_rho, m.velocity));
    let halfway = m.velocity + 0.5 * guess;
    a += state_acceleration(site, halfway, transported_values(amounts, site, m.delta_rho, halfway));
    {% endif %}
    {% for module in hooks.drag %}
    a += {{ module }}_implicit_drag(site, m.velocity + 0.5 * a);
    {% endfor %}
    m.force = m.density * a;
    m.momentum += 0.5 * m.force;
    m.velocity += 0.5 * a;
    {% endif %}
    return m;
}

fn moments(f: Populations, site: Site) -> Moments {
    {% for module in hooks.moments %}
    return {{ module }}_moments(f, site);
    {% else %}
    return moments_with(f, {{ "load_transported(site).amounts" if hooks.transport else "PerQuantity()" }}, site);
    {% endfor %}
}
