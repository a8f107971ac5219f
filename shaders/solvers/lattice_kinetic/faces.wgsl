{% include "solvers/lattice_kinetic/state.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import on_face %}

// Sets the cells on faces directly. What a face does not give has no slope there, to second order, but for the weight of
// the fluid and a scalar's flux. That looks only at cells inside: from an edge, along the diagonal.
fn level_value(quantity: u32, site: Site) -> vec4f {
    return (4.0 * read_state(quantity, site.cell + inwards(site)) - read_state(quantity, site.cell + 2 * inwards(site))) / 3.0;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let entry = face_cells[min(thread_index(thread), arrayLength(&face_cells) - 1u)];
    if entry.x == NO_INDEX { return; }
    let site = site_at(entry.x);
    // A cell on several faces is set for the first of them.
    {% for face in node_walls %}
    if {{ on_face("site", face.axis, face.high) }} && entry.y > {{ face.number }}u { return; }
    {% endfor %}
    let p = position(site.cell, vec3f());
    var fluid = level_value(0u, site);
    {% for face in method.faces %}
    if {{ on_face("site", face.axis, face.high) }} {
        {% if face.kind == "Velocity" %}
        var velocity = face_{{ face.side }}(p, now());
        {% if face.is_open %}
        velocity += still_to_start(elapsed(now()), units.ramp) * (initial_velocity(p, Ticks()) - face_{{ face.side }}(p, Ticks()));
        {% endif %}
        fluid = vec4f(units.speed * velocity, fluid.w);
        {% elif face.kind == "Slip" %}
        fluid[{{ face.axis }}] = 0.0;
        {% endif %}
    }
    {% endfor %}
    {% for s in scalars %}
    {
        var value = level_value({{ 1 + s.n }}u, site).w;
        {% for face in method.faces if face.conditions[s.n] == "Flux" %}
        if {{ on_face("site", face.axis, face.high) }} { value += 2.0 / 3.0 * units.speed * scalar_{{ s.n }}_on_{{ face.number }}(p, now()) / diffusivity_{{ s.n }}(); }
        {% endfor %}
        {% for face in method.faces if face.conditions[s.n] in ["Value", "Open"] %}
        if {{ on_face("site", face.axis, face.high) }}{{ " && fluid[" ~ face.axis ~ "] " ~ ("<" if face.high else ">") ~ " 0.0" if face.conditions[s.n] == "Open" else "" }} { value = scalar_{{ s.n }}_on_{{ face.number }}(p, now()); }
        {% endfor %}
        write_state({{ 1 + s.n }}u, site.cell, vec4f(vec3f(), value));
    }
    {% endfor %}
    fluid.w -= 2.0 * dot(lattice_acceleration(site.cell), vec3f(inwards(site)));
    {% for face in method.faces if face.kind == "Pressure" %}
    if {{ on_face("site", face.axis, face.high) }} { fluid.w = units.pressure * (face_{{ face.side }}(p, now()) - units.reference_pressure); }
    {% endfor %}
    write_state(0u, site.cell, fluid);
}
