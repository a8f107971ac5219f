// Advances each frame by a fourth-order Runge-Kutta step with its load frozen (eqs. 58 and 59, for any angle).
{% include "solvers/unstructured/ale/core.wgsl" %}
{% include "solvers/unstructured/ale/wall_sums.wgsl" %}

// The high parts of a pose are whole multiples of these, so that adding to them never rounds.
const POSITION_QUANTA = vec4f(0x1p-6, 0x1p-6, 0x1p-16, 1.0);
const VELOCITY_QUANTA = vec4f(0x1p-18, 0x1p-18, 0x1p-26, 1.0);

fn prescribed(frame: u32, steps: f32) -> vec3f {
    let t = time_after(steps);
    {% for n in driven %}
    if frame == {{ n }}u { return vec3f(frame_{{ n }}_velocity(vec3f(), t).xy, frame_{{ n }}_spin(vec3f(), t) * setup.length) / setup.speed; }
    {% endfor %}
    return vec3f();
}

fn acceleration(mount: AleMount, load: vec3f, position: vec3f, velocity: vec3f) -> vec3f {
    let center = rotated(mount.center, position.z);
    let force = mount.inverse_mass * load - mount.stiffness * position - mount.damping * velocity + vec3f(velocity.z * velocity.z * center, 0.0);
    // Rotation about the pivot moves the centre of mass along this vector, in the directions that are free.
    let coupling = perpendicular(center) * mount.freedom.xy;
    let spin = select(0.0, (force.z - dot(coupling, force.xy)) / (mount.inertia_per_mass - dot(coupling, coupling)), mount.freedom.z > 0.0);
    return vec3f(force.xy * mount.freedom.xy - coupling * spin, spin);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&spans) { return; }
    let span = spans[group_index(thread)];
    let load = load_on(span, thread.lane);
    if thread.lane != 0u { return; }
    let mount = mounts[span.frame];
    var pose = poses[span.frame];
    let position = frame_position(span.frame);
    let velocity = (pose.velocity + pose.velocity_low).xyz;
    var displacement: vec3f;
    if elapsed_after(0.5) < mount.release_time {
        let end = prescribed(span.frame, 1.0);
        displacement = (prescribed(span.frame, 0.0) + 4.0 * prescribed(span.frame, 0.5) + end) / 6.0;
        pose.velocity = vec4f();
        pose.velocity_low = vec4f(end, 0.0);
    } else {
        let a = acceleration(mount, load, position, velocity);
        let b = acceleration(mount, load, position + 0.5 * velocity, velocity + 0.5 * a);
        let c = acceleration(mount, load, position + 0.5 * velocity + 0.25 * a, velocity + 0.5 * b);
        let d = acceleration(mount, load, position + velocity + 0.5 * b, velocity + c);
        displacement = velocity + (a + b + c) / 6.0;
        pose.velocity_low += vec4f((a + 2.0 * (b + c) + d) / 6.0, 0.0);
    }
    // After a fold the mesh stays as it is, so that the element named is the first.
    pose.displacement = select(vec4f(), vec4f(displacement, 0.0), atomicLoad(&status.folded) == 0u);
    pose.position_low += pose.displacement;
    let carried = mat2x4f(round(pose.position_low / POSITION_QUANTA) * POSITION_QUANTA, round(pose.velocity_low / VELOCITY_QUANTA) * VELOCITY_QUANTA);
    poses[span.frame] = AleFramePose(pose.position + carried[0], pose.position_low - carried[0], pose.velocity + carried[1], pose.velocity_low - carried[1], pose.displacement);
}
