// The inertial forces in a frame that turns at a constant rate.

const SPIN = vec3f({{ rotating_frame.spin|join(", ") }});
const HUB = vec3f({{ rotating_frame.through|join(", ") }});

fn rotating_frame_frame_velocity(p: vec3f) -> vec3f {
    return units.speed * cross(SPIN, p - HUB);
}

// -W x (W x r).
fn centrifugal_acceleration(site: Site) -> vec3f {
    return cross(rotating_frame_frame_velocity(position(site.cell, vec3f())), units.time_step * SPIN);
}

// Buoyancy acts against the centrifugal force too.
fn rotating_frame_gravity(others: vec3f, site: Site) -> vec3f {
    return others{{ " + centrifugal_acceleration(site)" if rotating_frame.centrifugal else "" }};
}

// Coriolis: -2 W x u.
fn rotating_frame_state_acceleration(others: vec3f, site: Site, velocity: vec3f, gravity: vec3f, values: PerQuantity) -> vec3f {
    var a = others - 2.0 * cross(units.time_step * SPIN, velocity);
    {% if rotating_frame.centrifugal %}
    a += centrifugal_acceleration(site);
    {% endif %}
    return a;
}
