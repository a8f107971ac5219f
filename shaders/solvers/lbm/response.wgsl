// The body forces that respond to the fluid's state: buoyancy, and those of a frame that turns.
{% set buoyant = scalars|selectattr("expansion")|list %}
alias PerScalar = array<f32, {{ scalars|length or 1 }}>;

// Only a scalar that makes the fluid buoyant has an entry in these two.
fn buoyant_amounts(site: Site) -> PerScalar {
    var amounts: PerScalar;
    {% for s in buoyant %}
    amounts[{{ s.n }}] = zeroth_moment(scalar_pdfs_{{ s.n }}(site));
    {% endfor %}
    return amounts;
}

fn buoyant_values(amounts: PerScalar, site: Site, delta_rho: f32, velocity: vec3f) -> PerScalar {
    var values: PerScalar;
    {% for s in buoyant %}
    values[{{ s.n }}] = scalar_{{ s.n }}(amounts[{{ s.n }}], site, delta_rho, velocity).value;
    {% endfor %}
    return values;
}

{% if frame %}
const SPIN = vec3f({{ frame.spin|join(", ") }});
const HUB = vec3f({{ frame.through|join(", ") }});
{% endif %}

// The lattice velocity of the frame at `p`, as it is seen from outside.
fn frame_velocity(p: vec3f) -> vec3f {
    return {{ "units.speed * cross(SPIN, p - HUB)" if frame else "vec3f()" }};
}

// As an acceleration on the lattice. Buoyancy is that of Boussinesq.
fn responding_acceleration(site: Site, velocity: vec3f, values: PerScalar) -> vec3f {
    var a = vec3f();
    var pull = units.acceleration * vec3f({{ gravity|join(", ") }});
    {% if frame %}
    a -= 2.0 * cross(units.time_step * SPIN, velocity);
    {% if frame.centrifugal %}
    let outwards = cross(frame_velocity(position(site.cell, vec3f())), units.time_step * SPIN);
    a += outwards;
    pull += outwards;
    {% endif %}
    {% endif %}
    {% for s in buoyant %}
    a -= {{ s.expansion }} * values[{{ s.n }}] * pull;
    {% endfor %}
    return a;
}
