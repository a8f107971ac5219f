{% include "solvers/lbm/core.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import has, on_face, vector %}

// Inlets, outlets, far fields and moving walls: one thread for each cell on such a face.
// `faces` lists them by priority, which decides for a link through an edge or a corner.
{{ host_struct("FaceCell") }}

var<storage, read_write> cells: array<FaceCell>;

// The speed of the fluid in a wave that leaves with the stream, per unit of its excess density.
fn admittance(stream: f32) -> f32 {
    return {{ "0.57735027" if compressible else "stream + sqrt(stream * stream + 1.0 / 3.0)" }};
}

{% for face in faces if face.kind in ["Inlet", "MovingWall", "FarField"] %}
fn velocity_on_{{ face.side }}(p: vec3f, time: Ticks) -> vec3f {
    var velocity = face_{{ face.side }}(p, time);
    {% if face.ramped %}
    velocity += still_to_start(elapsed(time), units.ramp) * (initial_velocity(p, Ticks()) - face_{{ face.side }}(p, Ticks()));
    {% endif %}
    return units.speed * velocity;
}

// Turbulence as a share of the local speed: waves that have no divergence, carried in with the stream.
// The mean of each over the face is taken off, so that the flow rate stays as it is given.
fn gust_on_{{ face.side }}(p: vec3f, time: Ticks) -> vec3f {
    var gust = vec3f();
    {% for wave in face.gusts %}
    {
        let angle = 6.2831853 * cycles(time, vec2u({{ wave.turn|join("u, ") }}u)) + {{ wave.phase }};
        gust += vec3f({{ wave.amplitude|join(", ") }}) * cos(wrap_angle(angle + dot(vec3f({{ wave.number|join(", ") }}), p)));
        gust[{{ face.axis }}] -= {{ wave.mean }} * cos(wrap_angle(angle + {{ wave.mean_phase }}));
    }
    {% endfor %}
    return gust * (1.0 - still_to_start(elapsed(time), units.ramp));
}
{% endfor %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    // Populations meet a face half-way through a step.
    let time = mid_step();
    var links = cells[n].links;
    var f: Populations;
    if {% for face in faces if face.kind != "MovingWall" and (face.kind != "Inlet" or collision == "trt") %}{{ on_face("site", face.axis, face.high) }} || {% endfor %}false {
        f = outgoing(site);
    }
    let m = moments_without_force(f);
    // How many steps this state stands for in what a face remembers. A ghost's is spoiled in the second of its two.
    let steps = {{ "select(1.0, 2.0 * f32(this_patch.odd), is_ghost(site.index))" if coupling else "1.0" }};

    {% for face in faces %}
    if {{ on_face("site", face.axis, face.high) }} {
        let normal = vec3f({{ face.normal|join(", ") }});
        let foot = position(site.cell, 0.5 * normal);
        let outward = dot(m.velocity, normal);
        {% if 2 * face.axis + face.high|int in wall_model.faces %}
        // The wall model moves this wall.
        {% elif face.kind in ["Inlet", "MovingWall"] %}
        // Bounce-back off a moving wall (Ladd 1994), at the reference density so that the mass flow is exact.
        {% if face.gusts %}
        let gust = gust_on_{{ face.side }}(foot, time) * length(velocity_on_{{ face.side }}(foot, time));
        {% endif %}
        {% set keeps_odd_part = face.kind == "Inlet" and collision == "trt" %}
        {% if keeps_odd_part %}
        // Bounce-back errs by the odd relaxation time times the slope of u², and TRT's odd time grows as the viscosity
        // falls. So the odd part that is not at equilibrium goes on through the face, which leaves the error of a time
        // of 1. Over all the links of a face it carries no mass.
        let passing = f32(higher_times(units.tau_minus_half).y > 1.0 && (links & {{ face.bits }}u) == {{ face.bits }}u);
        let here = equilibrium(m);
        {% endif %}
        {% for d in face.crossing %}
        if {{ has("links", d) }} {
            {# With one velocity for all its links, a cell gets back the mass that it sent, whatever its density. #}
            let velocity = velocity_on_{{ face.side }}({{ "foot" if phases else "position(site.cell, 0.5 * " ~ vector(d) ~ ")" }}, time){{ " + gust" if face.gusts else "" }};
            {# A slanted link may meet the face on its very edge, where rounding can put a root out of its range. #}
            let wall = equilibrium(state(0.0, {{ "velocity" if d.c|map("abs")|sum == 1 else "finite_part(velocity)" }}));
            {% if keeps_odd_part %}
            let odd = (f[{{ d.i }}] - here[{{ d.i }}]) - (f[{{ d.opposite }}] - here[{{ d.opposite }}]);
            {% endif %}
            {% for set in (lattice.sets if phases else lattice.sets[:1]) %}
            set_incoming_opposite_{{ set.first + d.i }}(site, post_collision_{{ set.first + d.i }}(site) - {{ "carried_densities(site)[" ~ loop.index0 ~ "] * " if phases else "" }}(wall[{{ d.i }}] - wall[{{ d.opposite }}]){{ " - passing * odd" if keeps_odd_part else "" }});
            {% endfor %}
        }
        {% endfor %}
        {% elif face.kind == "FarField" %}
        // Beyond the face is the stream, plus the sound that is on its way out.
        let stream = velocity_on_{{ face.side }}(foot, time);
        let speed = admittance(dot(stream, normal));
        let sound = 0.5 * (m.delta_rho + (outward - dot(stream, normal)) / speed);
        let beyond = equilibrium(state(sound, stream + speed * sound * normal));
        {% for d in face.crossing %}
        if {{ has("links", d) }} { set_incoming_opposite_{{ d.i }}(site, beyond[{{ d.opposite }}]); }
        {% endfor %}
        {% else %}
        var settled = cells[n].settled[{{ face.axis }}] * dt_ratio();
        var given = units.pressure * (face_{{ face.side }}(foot, time) - units.reference_pressure);
        {% if face.total %}
        // Fluid that enters has paid for its speed with pressure.
        var inflow = outward;
        {% if not face.absorbing %}
        // The speed of this very step would feed the mode of the lattice that flips with every step.
        if settled < 1e20 { inflow = mix(settled, outward, 0.05 * steps); }
        cells[n].settled[{{ face.axis }}] = inflow / dt_ratio();
        {% endif %}
        given -= 1.5 * min(inflow, 0.0) * min(inflow, 0.0);
        {% endif %}
        {% if face.absorbing %}
        // Sound leaves freely, and the wave that comes in is steered slowly to hold the pressure (Poinsot and
        // Lele 1992), at the rate that damps the domain's lowest pitch critically.
        if settled > 1e20 { settled = outward + admittance(outward) * (given - m.delta_rho); }
        let speed = admittance(settled);
        let step = 0.5 * (given - m.delta_rho + (outward - settled) / speed);
        settled += steps * 0.557 / 3.0 / f32(domain_cells()[{{ face.axis }}]) * (m.delta_rho + 0.5 * step - given);
        cells[n].settled[{{ face.axis }}] = settled / dt_ratio();
        let ghost = state(m.delta_rho + step, m.velocity - speed * step * normal);
        {% else %}
        let ghost = state(2.0 * given - m.delta_rho, m.velocity);
        {% endif %}
        // The cell beyond the face is this one again, moved to the ghost's equilibrium (after Guo et al. 2002).
        // What it would send here is what this layer sent to the next one in.
        let beyond = equilibrium(ghost);
        let here = equilibrium(m);
        let inner = site_beside(site, -vec3i(normal));
        let twinned = cells[n].twinned;
        {% for d in face.crossing %}
        if {{ has("links", d) }} {
            var back = f[{{ d.opposite }}];
            if {{ has("twinned", d) }} { back = incoming_opposite_{{ d.i }}(inner); }
            set_incoming_opposite_{{ d.i }}(site, back + (beyond[{{ d.opposite }}] - here[{{ d.opposite }}]));
        }
        {% endfor %}
        {% endif %}
        links &= ~{{ face.bits }}u;
    }
    {% endfor %}
}
