{% include "solvers/lbm/core.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}

// Works out the load on each body in the step that has just ended, and its pose for the next one.
{{ sums_struct("MarkerSums") }}

var<storage> totals: array<PartialSums>;
// From `contact.wgsl`.
var<storage> contact_loads: array<Pair>;

fn each(a: Pair, b: Pair) -> Pair {
    return Pair(a[0] * b[0], a[1] * b[1]);
}

fn prescribed(mover: u32, time: Ticks) -> Pair {
    switch mover {
        {% for mover in immersed_boundary.prescribed %}
        case {{ mover }}u: { return Pair(units.speed * velocity_{{ mover }}_of_body(vec3f(), time), units.time_step * spin_{{ mover }}_of_body(vec3f(), time)); }
        {% endfor %}
        default: { return Pair(); }
    }
}

fn has_left(body: Body, pose: Pose) -> bool {
    let at = vec3f(pose.cell) + pose.fraction;
    return {% for face in immersed_boundary.openings %}{{ "at[" ~ face.axis ~ "] - f32(domain_cells()[" ~ face.axis ~ "])" if face.high else "-at[" ~ face.axis ~ "]" }} > body.radius + 2.0 || {% endfor %}false;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&body_states) { return; }
    let body = bodies[n];
    let pose = pose_of(n);
    let sums = marker_sums_in(totals[n], 0u);
    let last = body_states[n];
    var body_state = last;
    body_state.pose = pose;
    body_state.velocity = pose.motion[0];
    body_state.slip = sqrt(sums.squared_slip / max(sums.wet_area, 1e-6));
    body_state.fault = max(last.fault, totals[n].peak.w);
    body_state.steps = min(last.steps + 1u, 0xfffffffeu);

    // The markers also move the fluid inside, whose momentum is measured (Suzuki and Inamuro 2011). Between two
    // steps the fluid gets half of the force of each.
    body_state.push = Pair(sums.force, sums.torque);
    body_state.rigid = momentum_of(body.inner, pose);
    body_state.drift = Pair(sums.drift, sums.angular_drift);
    let wet = sums.wet_volume / max(body.inner.mass, 1e-20);
    var inner = wet * (body_state.rigid - last.rigid) + (body_state.drift - last.drift);
    inner[1] += cross(pose.motion[0], wet * body_state.rigid[0] + body_state.drift[0]);
    if last.steps == 0u || pose.is_gone == 1u { inner = Pair(); }
    body_state.load = 0.5 * (body_state.push + last.push) + inner;

    var next = pose;
    {% if immersed_boundary.prescribed %}
    if body.mover < FREE {
        let midway = prescribed(body.mover, mid_step());
        let motion = prescribed(body.mover, end_of_step());
        let sum = (midway + motion) * vec2f(1.0);
        if bitcast<u32>(dot(sum, sum)) < 0x7f800000u {
            next = advanced(pose, midway);
            next.motion = motion;
        } else {
            body_state.fault = {{ immersed_boundary.faults.not_a_number }}u;
        }
    }
    {% endif %}
    {% if immersed_boundary.free %}
    if body.mover == FREE && pose.is_gone == 0u {
        next = advanced(pose, pose.motion);
        // A correction that comes a step late feeds sound. So the motion takes the fluid inside as rigid, which it is
        // for travel, and only follows its swirl slowly.
        body_state.net = 1.0 - body.rigidity * sums.wet_volume / body.solid.mass;
        let rate = min(2.0 / body.radius, 0.1);
        body_state.swirl[0] = mix(select(last.swirl[0], body_state.drift[1], last.steps == 0u), body_state.drift[1], rate);
        body_state.swirl[1] = mix(select(last.swirl[1], body_state.drift[1], last.steps == 0u), body_state.swirl[0], rate);
        let swirl = Pair(vec3f(), select(body_state.swirl[1] - last.swirl[1], vec3f(), last.steps == 0u));
        // The markers have paid all of this step's force, and the body's motion holds all of its outer load. The
        // report is for the end of the step, by which half of each has acted.
        body_state.owed = each(body.freedom, last.owed + body_state.push + (1.0 - body.rigidity) * inner + body.rigidity * swirl);
        let lead = body_state.owed[0] - 0.5 * body.freedom[0] * (body_state.push[0] + last.outer);
        if last.steps > 0u { body_state.velocity += lead / max(body.solid.mass, 0.25 * body.heft); }

        let travel = Pair(vec3f(next.cell) - body.start + next.fraction, vec3f(next.radians) + next.radian_fraction);
        var outer = load_at(body.weight, rotation_of(next) * body.solid.first / body.solid.mass);
        outer -= each(body.stiffness, travel) + each(body.damping, pose.motion);
        {% if immersed_boundary.contact %}
        outer += contact_loads[n];
        {% endif %}
        body_state.outer = outer[0];
        // The momenta are about a pivot that moves, and of a body that turns.
        let own = momentum_of(body.solid, pose);
        let carried = Pair(vec3f(), cross(pose.motion[0], own[0])) + (momentum_of(body.solid, next) - own);
        body_state.owed += select(1.0, 1.5, last.steps == 0u) * outer - body_state.net * carried;
        if has_left(body, next) {
            next.is_gone = 1u;
            next.motion = Pair();
            body_state.last_step = last.steps;
        }
    }
    {% endif %}
    body_states[n] = body_state;
    poses[2u * n + 1u - this_patch.odd] = next;
}
