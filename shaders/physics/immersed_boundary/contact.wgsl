{% include "solvers/lbm/core.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}

// Contact between a free body and others, or the walls: a spring and a damper that begin at a gap of one cell.
// Both bodies of a pair do the same sums, so their forces are equal and opposite.
// One workgroup for each body. Its lanes share the search for neighbours, and the points of each contact.
{% set contact = immersed_boundary.contact %}
// The natural frequency, in radians a step: a closing speed of 0.2 would just use up that cell. Guarded by
// `a_ball_bounces_with_the_given_restitution_off_a_wall_and_off_bodies_of_either_kind` and
// `heavy_bodies_that_meet_head_on_are_stable_with_the_default_time_step`.
const PITCH = 0.2;
// The gap grows to its cell over this many steps, so that bodies that start out touching part gently.
const EASING = 200.0;

// A piece of surface, as a disc that lies `depth` under it.
{{ host_struct("Disc") }}

{{ host_struct("Outline") }}

var<storage> outlines: array<Outline>;
var<storage> discs: array<Disc>;
var<storage> nearest_discs: array<u32>;
var<storage, read_write> contact_loads: array<Pair>;

// What each lane has found: whether its candidate is within reach, and how its points of a contact are pressed in.
var<workgroup> lane_is_near: array<u32, WORKGROUP>;
var<workgroup> lane_touches: array<Touch, WORKGROUP>;

// The points of one contact, each weighted by how far it is pressed in.
struct Touch {
    load: Pair,
    weight: f32,
    mass: f32,
    range: f32,
}

// `velocity` is that of the body at `arm`, less that of what it touches; `normal` points towards the body.
fn press(touch: ptr<function, Touch>, gap: f32, normal: vec3f, arm: vec3f, velocity: vec3f) {
    let overlap = touch.range - gap;
    if overlap <= 0.0 { return; }
    let parting = dot(velocity, normal);
    let push = max(PITCH * (PITCH * overlap - {{ 2 * contact.damping }} * parting), 0.0);
    let sliding = velocity - parting * normal;
    // Coulomb's friction, with a viscous one in place of sticking.
    let friction = min({{ contact.friction }} * push / max(length(sliding), 1e-12), 0.5 * PITCH) * sliding;
    touch.load += load_at(overlap * touch.mass * (push * normal - friction), arm);
    touch.weight += overlap;
}

// The load of a contact, in lane 0, from the `touch` of each lane. Every lane calls it.
fn load_of(touch: Touch, lane: u32) -> Pair {
    lane_touches[lane] = touch;
    workgroupBarrier();
    var load = Pair();
    var weight = 0.0;
    for (var other = 0u; other < WORKGROUP && lane == 0u; other++) {
        load += lane_touches[other].load;
        weight += lane_touches[other].weight;
    }
    workgroupBarrier();
    return load * (1.0 / max(weight, 1e-12));
}

fn laps_in(offset: vec3f) -> vec3i {
    return select(vec3i(), vec3i(round(offset / vec3f(domain_cells()))) * domain_cells(), PERIODIC);
}

// The loads are those of the next step.
fn coming_pose(body: u32) -> Pose {
    return advanced(pose_of(body), pose_of(body).motion);
}

fn coming_fraction(body: u32) -> vec3f {
    return poses[2u * body + this_patch.odd].fraction + poses[2u * body + this_patch.odd].motion[0];
}

// From the nearest copy of `b` to `a`.
fn between(a: u32, b: u32) -> vec3f {
    let cells = poses[2u * a + this_patch.odd].cell - poses[2u * b + this_patch.odd].cell;
    return vec3f(cells - laps_in(vec3f(cells))) + (coming_fraction(a) - coming_fraction(b));
}

// The normal of the nearest surface, and the distance from it, at a point in the body's own axes.
fn clearance(outline: Outline, point: vec3f) -> vec4f {
    if outline.ball > 0.0 {
        let distance = max(length(point - outline.center), 1e-6);
        return vec4f((point - outline.center) / distance, distance - outline.ball);
    }
    var best = vec4f(0.0, 0.0, 0.0, 1e9);
    let first = bitcast<vec3u>(vec3i(floor((point - outline.origin) / outline.voxel)));
    for (var k = 0u; k < {{ 2 ** lattice.dimensions }}u; k++) {
        let voxel = first + cell_in_box(k, vec3u(2u));
        if any(voxel >= outline.size) { break; }
        let number = nearest_discs[outline.first_voxel + voxel.x + outline.size.x * (voxel.y + outline.size.y * voxel.z)];
        if number == NO_INDEX { break; }
        let disc = discs[outline.first_disc + number];
        let across = (point - disc.point) - dot(point - disc.point, disc.normal) * disc.normal;
        let away = point - disc.point - across * min(0.7 * outline.voxel / max(length(across), 1e-6), 1.0);
        if length(away) - disc.depth < best.w { best = vec4f(away / max(length(away), 1e-6), length(away) - disc.depth); }
    }
    return best;
}

fn per_mass_of(body: u32) -> f32 {
    return select(0.0, 1.0 / bodies[body].heft, bodies[body].mover == FREE);
}

// The load on `own` from `other`. The smaller of the two feels for the larger.
fn load_between(own: u32, other: u32, range: f32, lane: u32) -> Pair {
    let is_smaller = outlines[own].area < outlines[other].area || (outlines[own].area == outlines[other].area && own < other);
    let a = select(other, own, is_smaller);
    let b = select(own, other, is_smaller);
    let feeler = outlines[a];
    let felt = outlines[b];
    let pose = coming_pose(a);
    let rotation = rotation_of(pose);
    let felt_pose = coming_pose(b);
    let felt_rotation = rotation_of(felt_pose);
    let apart = between(a, b);
    let are_balls = feeler.ball > 0.0 && felt.ball > 0.0;
    var touch = Touch(Pair(), 0.0, 1.0 / (per_mass_of(a) + per_mass_of(b)), range);
    for (var k = lane; k < select(feeler.contact_points, 1u, are_balls); k += WORKGROUP) {
        var disc = discs[feeler.first_disc + k];
        if are_balls { disc = Disc(feeler.center, feeler.ball, vec3f()); }
        let arm = rotation * disc.point;
        let felt_arm = apart + arm - vec3f(laps_in(apart + arm));
        let found = clearance(felt, felt_arm * felt_rotation);
        let normal = felt_rotation * found.xyz;
        let reach = -disc.depth * normal;
        let velocity = velocity_at(pose.motion, arm + reach) - velocity_at(felt_pose.motion, felt_arm + reach);
        press(&touch, found.w - disc.depth, normal, select(felt_arm, arm, is_smaller) + reach, velocity);
    }
    return load_of(touch, lane) * select(-1.0, 1.0, is_smaller);
}

fn load_from_wall(own: u32, normal: vec3f, height: f32, velocity: vec3f, range: f32, lane: u32) -> Pair {
    let can_approach = dot(abs(normal), bodies[own].freedom[0]) + dot(1.0 - abs(normal), bodies[own].freedom[1]) > 0.0;
    if height > bodies[own].radius + range || !can_approach { return Pair(); }
    let outline = outlines[own];
    let pose = coming_pose(own);
    let rotation = rotation_of(pose);
    var touch = Touch(Pair(), 0.0, 1.0 / per_mass_of(own), range);
    for (var k = lane; k < select(outline.contact_points, 1u, outline.ball > 0.0); k += WORKGROUP) {
        var disc = discs[outline.first_disc + k];
        if outline.ball > 0.0 { disc = Disc(outline.center, outline.ball, vec3f()); }
        let arm = rotation * disc.point - disc.depth * normal;
        press(&touch, height + dot(arm, normal), normal, arm, velocity_at(pose.motion, arm) - velocity);
    }
    return load_of(touch, lane);
}

fn is_near(own: u32, other: u32, range: f32) -> bool {
    if other == own || other >= arrayLength(&bodies) { return false; }
    if outlines[other].contact_points == 0u || poses[2u * other + this_patch.odd].is_gone == 1u { return false; }
    return length(between(own, other)) < bodies[own].radius + range + bodies[other].radius;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let own = group_index(thread);
    if own >= arrayLength(&bodies) || bodies[own].mover != FREE || outlines[own].contact_points == 0u { return; }
    let lane = thread.lane;
    let range = min(f32(body_states[own].steps) / EASING, 1.0);
    var load = Pair();
    for (var first = 0u; first < arrayLength(&bodies); first += WORKGROUP) {
        lane_is_near[lane] = u32(is_near(own, first + lane, range));
        workgroupBarrier();
        for (var k = 0u; k < min(WORKGROUP, arrayLength(&bodies) - first); k++) {
            if lane_is_near[k] == 1u { load += load_between(own, first + k, range, lane); }
        }
        workgroupBarrier();
    }
    {% if contact.walls %}
    let pose = coming_pose(own);
    let from_low = vec3f(pose.cell) + pose.fraction + 0.5;
    let from_high = vec3f(domain_cells() - pose.cell) - pose.fraction - 0.5;
    // Each has its normal and the pivot's height over it, and then its velocity.
    var walls = array(
        {% for wall in contact.walls %}
        mat2x4f(
            vec4f({{ wall.normal|join(", ") }}, {{ "from_high" if wall.high else "from_low" }}[{{ wall.axis }}]),
            vec4f({{ "units.speed * face_" ~ wall.side ~ "(position(pose.cell, pose.fraction), now()), " if wall.moves else "" }}0.0),
        ),
        {% endfor %}
    );
    for (var k = 0u; k < {{ contact.walls|length }}u; k++) {
        load += load_from_wall(own, walls[k][0].xyz, walls[k][0].w, walls[k][1].xyz, range, lane);
    }
    {% endif %}
    if lane == 0u { contact_loads[own] = load; }
}
