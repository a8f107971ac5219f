// Advances each frame by a step of Runge and Kutta, with its load frozen (eqs. 58 and 59, at any angle).
{% set moves_frames = true %}
{% include "solvers/unstructured/ale/core.wgsl" %}
{% include "solvers/unstructured/ale/wall_sums.wgsl" %}

const PLACE_QUANTA = vec4f(0x1p-6, 0x1p-6, 0x1p-16, 1.0);
const RATE_QUANTA = vec4f(0x1p-18, 0x1p-18, 0x1p-26, 1.0);

fn prescribed(frame: u32, steps: f32) -> vec3f {
    let t = time_after(steps);
    {% for n in driven %}
    if frame == {{ n }}u { return vec3f(frame_{{ n }}_velocity(vec3f(), t).xy, frame_{{ n }}_spin(vec3f(), t) * setup.length) / setup.speed; }
    {% endfor %}
    return vec3f();
}

fn acceleration(mount: AleMount, load: vec3f, place: vec3f, rate: vec3f) -> vec3f {
    let center = rotated(mount.center, place.z);
    let force = mount.inverse_mass * load - mount.stiffness * place - mount.damping * rate + vec3f(rate.z * rate.z * center, 0.0);
    // Turning about the pivot moves the centre of mass along this, as far as that is free.
    let coupling = perpendicular(center) * mount.freedom.xy;
    let spin = select(0.0, (force.z - dot(coupling, force.xy)) / (mount.gyration - dot(coupling, coupling)), mount.freedom.z > 0.0);
    return vec3f(force.xy * mount.freedom.xy - coupling * spin, spin);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&spans) { return; }
    let span = spans[group_index(thread)];
    let load = load_on(span, thread.lane);
    if thread.lane != 0u { return; }
    let mount = mounts[span.z];
    var pose = poses[span.z];
    let place = frame_position(span.z);
    let rate = (pose.rate + pose.velocity_low).xyz;
    var displacement: vec3f;
    if elapsed_after(0.5) < mount.released {
        let end = prescribed(span.z, 1.0);
        displacement = (prescribed(span.z, 0.0) + 4.0 * prescribed(span.z, 0.5) + end) / 6.0;
        pose.rate = vec4f();
        pose.velocity_low = vec4f(end, 0.0);
    } else {
        let a = acceleration(mount, load, place, rate);
        let b = acceleration(mount, load, place + 0.5 * rate, rate + 0.5 * a);
        let c = acceleration(mount, load, place + 0.5 * rate + 0.25 * a, rate + 0.5 * b);
        let d = acceleration(mount, load, place + rate + 0.5 * b, rate + c);
        displacement = rate + (a + b + c) / 6.0;
        pose.velocity_low += vec4f((a + 2.0 * (b + c) + d) / 6.0, 0.0);
    }
    // After a fold the mesh stays as it is, so that the element named is the first.
    pose.displacement = select(vec4f(), vec4f(displacement, 0.0), atomicLoad(&journal[0]) == 0u);
    pose.position_low += pose.displacement;
    let carried = mat2x4f(round(pose.position_low / PLACE_QUANTA) * PLACE_QUANTA, round(pose.velocity_low / RATE_QUANTA) * RATE_QUANTA);
    poses[span.z] = AleFramePose(pose.place + carried[0], pose.position_low - carried[0], pose.rate + carried[1], pose.velocity_low - carried[1], pose.displacement);
}
