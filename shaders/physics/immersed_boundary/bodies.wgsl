// Rigid bodies, in the units of the finest level. A position counts cells from the centre of the first one.

// A velocity and a spin, a force and a torque, or two momenta. Each is of a body's pivot, or about it.
alias Pair = mat2x3f;

// Whole numbers and fractions are apart, so that small steps add up far from the origin too.
{{ host_struct("Pose") }}

// Mass, its first moment and its inertia, in the body's own axes.
{{ host_struct("Inertia") }}

{{ host_struct("Body") }}

{{ host_struct("RigidBodyStateGpu") }}

const FREE = {{ immersed_boundary.free_mover }}u;
const PERIODIC = vec3<bool>({{ grid.periodic|map("lower")|join(", ") }});

var<storage> bodies: array<Body>;
// Two for each body, by the parity of the steps done: the next are written while the present ones are read.
var<storage, read_write> poses: array<Pose>;
var<storage, read_write> body_states: array<RigidBodyStateGpu>;

fn pose_of(body: u32) -> Pose {
    return poses[2u * body + this_patch.odd];
}

fn rotation_of(pose: Pose) -> mat3x3f {
    let q = pose.turn;
    let twice = 2.0 * q.xyz;
    return mat3x3f(
        1.0 - twice.y * q.y - twice.z * q.z, twice.x * q.y + twice.z * q.w, twice.x * q.z - twice.y * q.w,
        twice.x * q.y - twice.z * q.w, 1.0 - twice.x * q.x - twice.z * q.z, twice.y * q.z + twice.x * q.w,
        twice.x * q.z + twice.y * q.w, twice.y * q.z - twice.x * q.w, 1.0 - twice.x * q.x - twice.y * q.y,
    );
}

fn velocity_at(motion: Pair, arm: vec3f) -> vec3f {
    return motion[0] + cross(motion[1], arm);
}

fn load_at(force: vec3f, arm: vec3f) -> Pair {
    return Pair(force, cross(arm, force));
}

fn momentum_of(inertia: Inertia, pose: Pose) -> Pair {
    let rotation = rotation_of(pose);
    let first = rotation * inertia.first;
    let own = rotation * (inertia.second * (pose.motion[1] * rotation));
    return Pair(inertia.mass * pose.motion[0] + cross(pose.motion[1], first), own + cross(first, pose.motion[0]));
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
