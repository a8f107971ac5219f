// How the walls of fitted bodies move, in lattice units. A body's `side` is its number after the faces of the domain.
const BODY = 6u;

fn surface_velocity(side: u32, p: vec3f) -> vec3f {
    {% for body in moving_bodies %}
    if side == BODY + {{ body }}u { return units.speed * surface_{{ body }}(p, now() + 0.5 * units.time_step); }
    {% endfor %}
    return vec3f();
}

fn body_velocity(side: u32, p: vec3f) -> vec3f {
    {% if bodies_start %}
    // A body that stopped a stream at once would excite the mode that flips with every step, which dies only by
    // viscosity. So its wall starts out with the fluid's velocity.
    let open = still_to_start(now(), units.body_ramp);
    if open > 0.0 { return open * units.speed * finite_part(initial_velocity(p, 0.0)){{ " + (1.0 - open) * surface_velocity(side, p)" if moving_bodies else "" }}; }
    {% endif %}
    return surface_velocity(side, p);
}
