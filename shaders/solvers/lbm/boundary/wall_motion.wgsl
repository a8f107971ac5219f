// How the walls of fitted bodies move, in lattice units. A body's `side` is its number after the faces of the domain.
const BODY = {{ first_body }}u;

fn surface_velocity(side: u32, p: vec3f) -> vec3f {
    {% for body in moving_bodies %}
    if side == BODY + {{ body }}u { return units.speed * surface_{{ body }}(p, mid_step()); }
    {% endfor %}
    return vec3f();
}

fn body_velocity(side: u32, p: vec3f) -> vec3f {
    {% if ramps_bodies %}
    // A body that stopped a stream at once would excite the mode that flips with every step, which dies only by
    // viscosity. So its wall starts out with the fluid's velocity.
    let open = still_to_start(elapsed(now()), units.body_ramp);
    if open > 0.0 { return open * units.speed * finite_part(initial_velocity(p, Ticks())){{ " + (1.0 - open) * surface_velocity(side, p)" if moving_bodies else "" }}; }
    {% endif %}
    return surface_velocity(side, p);
}

// The velocity of the wall beside a cell, once it has started. A face has one here only if a module has claimed it.
fn own_wall_velocity(side: u32, site: Site) -> vec3f {
    var p = position(site.cell, vec3f());
    {% for face in faces if face.is_claimed %}
    if side == {{ face.number }}u {
        p[{{ face.axis }}] = units.origin[{{ face.axis }}] + units.cell * f32({{ "domain_cells()[" ~ face.axis ~ "]" if face.high else "0" }});
        return units.speed * face_{{ face.side }}(p, mid_step());
    }
    {% endfor %}
    return surface_velocity(side, p);
}

fn wall_velocity(side: u32, site: Site) -> vec3f {
    if side >= BODY { return body_velocity(side, position(site.cell, vec3f())); }
    return own_wall_velocity(side, site);
}

// The mean of what a cell recorded in its last two steps. One that regridding has just made may have done only one.
fn over_two_steps(even: vec3f, odd: vec3f) -> vec3f {
    return select(0.5, 1.0, all(even == vec3f())) * (even + odd);
}

fn along_wall(vector: vec3f, normal: vec3f) -> vec3f {
    return vector - dot(vector, normal) * normal;
}
