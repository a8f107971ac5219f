{% include "flow/core.wgsl" %}
{% include "common/tally.wgsl" %}
{% include "flow/immersed/bodies.wgsl" %}
{% if immersed.contact %}
{% include "flow/immersed/contact.wgsl" %}
{% endif %}

// Works out the load on each body in the step that has just ended, and its pose for the next one.
struct Ledger {
    // What the host reports. The velocity has all the momentum that the body has been given.
    pose: Pose,
    load: Pair,
    velocity: vec3f,
    slip: f32,
    // From the last step: the markers' load; the momentum of the fluid inside if it were rigid, and the rest of it.
    push: Pair,
    rigid: Pair,
    drift: Pair,
    // The body's momentum by its pose, and what it has been given beyond that.
    own: Pair,
    owed: Pair,
    steps: u32,
    fault: u32,
    // The step in which it left.
    last_step: u32,
    spare: u32,
}

var<storage> totals: array<Tally>;
var<storage, read_write> ledgers: array<Ledger>;

fn each(a: Pair, b: Pair) -> Pair {
    return Pair(a[0] * b[0], a[1] * b[1]);
}

fn momentum_of(inertia: Inertia, pose: Pose) -> Pair {
    let rotation = rotation_of(pose);
    let first = rotation * inertia.first;
    let own = rotation * (inertia.second * (pose.motion[1] * rotation));
    return Pair(inertia.mass * pose.motion[0] + cross(pose.motion[1], first), own + cross(first, pose.motion[0]));
}

// The change of motion, along the free axes alone, that an impulse gives to the body and its band of fluid.
fn response(body: Body, rotation: mat3x3f, impulse: Pair) -> Pair {
    let per_mass = body.freedom[0] / (body.solid.mass + body.band.mass);
    let first = rotation * (body.solid.first + body.band.first);
    var a = rotation * (body.solid.second + body.band.second) * transpose(rotation);
    // The equations for travel are eliminated, which leaves three for the spin.
    {% for axis in range(3) %}
    {
        let unit = vec3f({% for other in range(3) %}{{ 1.0 if other == axis else 0.0 }}, {% endfor %});
        let column = a[{{ axis }}] - cross(first, per_mass * cross(unit, first));
        a[{{ axis }}] = select(unit, column * body.freedom[1], body.freedom[1][{{ axis }}] > 0.0) / body.band.mass;
    }
    {% endfor %}
    let b = body.freedom[1] * (impulse[1] - cross(first, per_mass * impulse[0])) / body.band.mass;
    let spin = b * mat3x3f(cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])) / determinant(a);
    return Pair(per_mass * (impulse[0] - cross(spin, first)), spin);
}

fn advanced(pose: Pose, motion: Pair) -> Pose {
    var next = pose;
    next.cell += vec3i(round(pose.fraction + motion[0]));
    next.fraction += motion[0] - round(pose.fraction + motion[0]);
    next.radians += vec3i(round(pose.radian_fraction + motion[1]));
    next.radian_fraction += motion[1] - round(pose.radian_fraction + motion[1]);
    // The tangent of half the angle, to third order.
    let half = motion[1] * (0.5 + dot(motion[1], motion[1]) / 24.0);
    let q = pose.turn;
    next.turn = normalize(q + vec4f(q.w * half + cross(half, q.xyz), -dot(half, q.xyz)));
    return next;
}

fn prescribed(mover: u32, time: f32) -> Pair {
    switch mover {
        {% for mover in immersed.prescribed %}
        case {{ mover }}u: { return Pair(units.speed * velocity_{{ mover }}_of_body(vec3f(), time), units.time_step * spin_{{ mover }}_of_body(vec3f(), time)); }
        {% endfor %}
        default: { return Pair(); }
    }
}

fn has_left(body: Body, pose: Pose) -> bool {
    let at = vec3f(pose.cell) + pose.fraction;
    return {% for face in immersed.openings %}{{ "at[" ~ face.axis ~ "] - f32(domain_cells()[" ~ face.axis ~ "])" if face.high else "-at[" ~ face.axis ~ "]" }} > body.radius + 2.0 || {% endfor %}false;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&ledgers) { return; }
    let body = bodies[n];
    let pose = pose_of(n);
    let sums = totals[n].sums;
    let last = ledgers[n];
    var ledger = last;
    ledger.pose = pose;
    ledger.velocity = pose.motion[0];
    ledger.slip = sqrt(sums[0].w / max(sums[1].w, 1e-6));
    ledger.fault = max(last.fault, totals[n].peak.w);
    ledger.steps = min(last.steps + 1u, 0xfffffffeu);

    // The markers also move the fluid inside, whose momentum is measured (Suzuki and Inamuro 2011). Between two
    // steps the fluid gets half of the force of each, and so the body does too.
    ledger.push = Pair(sums[0].xyz, sums[1].xyz);
    ledger.rigid = momentum_of(body.inner, pose);
    ledger.drift = Pair(sums[2].xyz, sums[3].xyz);
    let wet = sums[2].w / max(body.inner.mass, 1e-20);
    let carried = Pair(vec3f(), cross(pose.motion[0], wet * ledger.rigid[0] + ledger.drift[0]));
    ledger.load = 0.5 * (ledger.push + last.push) + wet * (ledger.rigid - last.rigid) + (ledger.drift - last.drift) + carried;
    if last.steps == 0u || pose.is_gone == 1u { ledger.load = Pair(); }

    var next = pose;
    {% if immersed.prescribed %}
    if body.mover < FREE {
        next = advanced(pose, prescribed(body.mover, now() + 0.5 * units.time_step));
        next.motion = prescribed(body.mover, now() + units.time_step);
    }
    {% endif %}
    {% if immersed.free %}
    if body.mover == FREE && pose.is_gone == 0u {
        let rotation = rotation_of(pose);
        var own = last.own;
        if last.steps == 0u { own = momentum_of(body.solid, pose); }
        let travel = Pair(vec3f(pose.cell) - body.start + pose.fraction, vec3f(pose.radians) + pose.radian_fraction);
        var load = ledger.load + load_at(body.weight, rotation * body.solid.first / body.solid.mass);
        load -= each(body.stiffness, travel) + each(body.damping, pose.motion);
        load[1] -= cross(pose.motion[0], own[0]);
        {% if immersed.contact %}
        load += contact_load(n, last.steps);
        {% endif %}
        // The band of fluid answers a change of motion at once, with more force than a light body can take. So
        // the change is that of body and band together, and what the body is still owed waits for the next step.
        let owed = each(body.freedom, last.owed + load);
        let motion = pose.motion + response(body, rotation, owed);
        next = advanced(pose, motion);
        next.motion = motion;
        ledger.own = momentum_of(body.solid, next);
        ledger.owed = owed - (ledger.own - own);
        if last.steps > 0u { ledger.velocity += owed[0] / max(body.solid.mass, 0.25 * body.band.mass); }
        if has_left(body, next) {
            next.is_gone = 1u;
            next.motion = Pair();
            ledger.last_step = last.steps;
        }
    }
    {% endif %}
    ledgers[n] = ledger;
    poses[2u * n + 1u - part.odd] = next;
}
