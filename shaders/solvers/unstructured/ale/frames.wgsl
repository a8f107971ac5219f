// Rigid frames, and the fraction of a frame's motion that each node has. A frame's vectors are (x, y, angle).
{{ host_struct("AleMount") }}

{{ host_struct("AleFramePose") }}
{{ host_struct("AleAnchor") }}

var<uniform> mounts: array<AleMount, {{ max_frames }}>;
var<{{ "storage, read_write" if pass.writes_poses else "uniform" }}> poses: array<AleFramePose, {{ max_frames }}>;
var<storage> anchors: array<AleAnchor>;

fn frame_position(frame: u32) -> vec3f {
    return (poses[frame].position + poses[frame].position_low).xyz;
}

// The rotation matrix less the identity. Drivers' sines are too rough for small angles.
fn rotation_increment(angle: f32) -> mat2x2f {
    let half = 0.5 * wrap_angle(angle);
    let squared = half * half;
    let is_small = squared < 0.04;
    let sine = select(sin(half), half * (1.0 - squared / 6.0 * (1.0 - squared / 20.0)), is_small);
    let cosine = select(cos(half), sqrt(1.0 - sine * sine), is_small);
    return mat2x2f(-sine, cosine, -cosine, -sine) * (2.0 * sine);
}

fn rotated(v: vec2f, angle: f32) -> vec2f {
    return v + rotation_increment(angle) * v;
}

// Where a node is, in the case's units.
fn position_of(node: u32) -> vec2f {
    let anchor = anchors[node];
    let position = frame_position(anchor.frame);
    return anchor.position + anchor.weight * (position.xy * setup.length + rotation_increment(position.z) * (anchor.position - mounts[anchor.frame].pivot));
}

fn velocity_of(node: u32) -> vec2f {
    let anchor = anchors[node];
    let frame = anchor.frame;
    let velocity = poses[frame].velocity + poses[frame].velocity_low;
    return anchor.weight * (velocity.xy + velocity.z * perpendicular(rotated(anchor.position - mounts[frame].pivot, frame_position(frame).z)) / setup.length);
}

// How far the last step has moved a node.
fn displacement_of(node: u32) -> vec2f {
    {% if moves %}
    let anchor = anchors[node];
    let frame = anchor.frame;
    let arm = rotated(anchor.position - mounts[frame].pivot, frame_position(frame).z) / setup.length;
    return anchor.weight * (poses[frame].displacement.xy - rotation_increment(-poses[frame].displacement.z) * arm);
    {% else %}
    return vec2f();
    {% endif %}
}
