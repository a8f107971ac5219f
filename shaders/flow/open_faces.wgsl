{% include "flow/core.wgsl" %}
{% from "flow/macros.wgsl" import has, on_face, vector %}

// Inlets, outlets, far fields and moving walls: one thread for each cell on such a face.
// `faces` lists them by priority, which decides for a link through an edge or a corner.
struct FaceCell {
    index: u32,
    // The links to set, one bit for each direction.
    links: u32,
    // Those of an outlet whose twin one cell further in is an ordinary link.
    twinned: u32,
}

var<storage> cells: array<FaceCell>;

{% for face in faces if face.kind != "Outlet" %}
fn velocity_on_{{ face.side }}(p: vec3f, time: f32) -> vec3f {
    var velocity = face_{{ face.side }}(p, time);
    {% if face.ramped %}
    velocity += still_to_start(time, units.ramp) * (initial_velocity(p, 0.0) - face_{{ face.side }}(p, 0.0));
    {% endif %}
    return units.speed * velocity;
}
{% endfor %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    let site = site_at(entry.index);
    // Populations meet a face half-way through a step.
    let time = now() + 0.5 * units.time_step;
    var links = entry.links;

    {% set outlets = faces|selectattr("kind", "eq", "Outlet")|list %}
    {% set others = faces|selectattr("kind", "ne", "Outlet")|list %}
    {% if outlets %}
    // Outlets come last in priority but go first here, to see the populations as they left the cell.
    if {% for face in outlets %}{{ on_face("site", face.axis, face.high) }} || {% endfor %}false {
        var mine = links;
        {% for face in others %}
        if {{ on_face("site", face.axis, face.high) }} { mine &= ~{{ face.bits }}u; }
        {% endfor %}
        let f = outgoing(site);
        let m = moments_without_force(f);
        let per_density = equilibrium(state(0.0, {{ "m.velocity" if compressible else "vec3f()" }}));
        {% for face in outlets %}
        if {{ on_face("site", face.axis, face.high) }} {
            // The cell beyond the face is this one again, with its density mirrored about the face's (after Guo
            // et al. 2002). What it would send here is what this layer sent to the next one in.
            let normal = vec3i({{ face.normal|join(", ") }});
            let pressure = face_{{ face.side }}(position(site.cell, 0.5 * vec3f(normal)), time) - units.datum;
            let shift = 2.0 * (units.pressure * pressure - m.excess);
            let inner = site_of(site.cell - normal);
            {% for d in face.crossing %}
            if {{ has("mine", d) }} {
                var back = f[{{ d.opposite }}];
                if {{ has("entry.twinned", d) }} { back = returning_{{ d.i }}(inner); }
                set_returning_{{ d.i }}(site, back + shift * ({{ d.weight }} + per_density[{{ d.opposite }}]));
            }
            {% endfor %}
            mine &= ~{{ face.bits }}u;
        }
        {% endfor %}
    }
    {% endif %}

    {% for face in others %}
    if {{ on_face("site", face.axis, face.high) }} {
        {% for d in face.crossing %}
        if {{ has("links", d) }} {
            let f = equilibrium(state(0.0, velocity_on_{{ face.side }}(position(site.cell, 0.5 * {{ vector(d) }}), time)));
            {% if face.kind == "FarField" %}
            set_returning_{{ d.i }}(site, f[{{ d.opposite }}]);
            {% else %}
            // Bounce-back off a moving wall (Ladd 1994), at the reference density so that the mass flow is exact.
            set_returning_{{ d.i }}(site, sent_{{ d.i }}(site) - (f[{{ d.i }}] - f[{{ d.opposite }}]));
            {% endif %}
        }
        {% endfor %}
        links &= ~{{ face.bits }}u;
    }
    {% endfor %}
}
