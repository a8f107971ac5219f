// Rigid bodies, in the units of the finest level. A position counts cells from the centre of the first one.

// A velocity and a spin, a force and a torque, or two momenta. Each is of a body's pivot, or about it.
alias Pair = mat2x3f;

// Whole numbers and fractions are apart, so that small steps add up far from the origin too.
struct Pose {
    cell: vec3i,
    // 1 once it has left by an open face.
    is_gone: u32,
    fraction: vec3f,
    // A quaternion, from the body as the case gives it.
    turn: vec4f,
    motion: Pair,
    // The integral of the spin.
    radians: vec3i,
    radian_fraction: vec3f,
}

// Mass, its first moment and its inertia, in the body's own axes.
struct Inertia {
    first: vec3f,
    mass: f32,
    second: mat3x3f,
}

struct Body {
    solid: Inertia,
    // Of the fluid inside it, and of the fluid that its markers hold.
    inner: Inertia,
    band: Inertia,
    // 1 along each axis that is free.
    freedom: Pair,
    stiffness: Pair,
    damping: Pair,
    // Less the buoyancy.
    weight: vec3f,
    // FIXED, FREE, or the number of its prescribed motion.
    mover: u32,
    start: vec3f,
    // No part of it is further than this from the pivot.
    radius: f32,
}

const FIXED = 0xffffffffu;
const FREE = 0xfffffffeu;
const PERIODIC = vec3<bool>({{ grid.periodic|map("lower")|join(", ") }});

var<storage> bodies: array<Body>;
// Two for each body, by the parity of the steps done: the next are written while the present ones are read.
var<storage, read_write> poses: array<Pose>;

fn pose_of(body: u32) -> Pose {
    return poses[2u * body + part.odd];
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
