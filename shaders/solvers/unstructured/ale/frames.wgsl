// Bodies that move as one, and the share of their motion that each node has. A vector of a frame is x, y and the angle.
{{ host_struct("Mount") }}

// Each sum is kept as whole quanta and a rest, since a step adds less than its rounding.
{{ host_struct("FramePose") }}

var<uniform> mounts: array<Mount, {{ frames }}>;
var<{{ "storage, read_write" if moves_frames is defined else "uniform" }}> poses: array<FramePose, {{ frames }}>;
// For each node its place at rest in the case's units, its share and its frame. Then for each on the edge its normal and its owner.
var<storage> anchors: array<vec4f>;

fn place_of(frame: u32) -> vec3f {
    return (poses[frame].place + poses[frame].place_rest).xyz;
}

// What turning by `angle` adds to a vector. Drivers' sines are too rough for small angles.
fn turning(angle: f32) -> mat2x2f {
    let half = 0.5 * wrap_angle(angle);
    let squared = half * half;
    let is_small = squared < 0.04;
    let sine = select(sin(half), half * (1.0 - squared / 6.0 * (1.0 - squared / 20.0)), is_small);
    let cosine = select(cos(half), sqrt(1.0 - sine * sine), is_small);
    return mat2x2f(-sine, cosine, -cosine, -sine) * (2.0 * sine);
}

fn turned(v: vec2f, angle: f32) -> vec2f {
    return v + turning(angle) * v;
}

// Where a node is, in the case's units.
fn position_of(node: u32) -> vec2f {
    let anchor = anchors[node];
    let place = place_of(u32(anchor.w));
    return anchor.xy + anchor.z * (place.xy * setup.length + turning(place.z) * (anchor.xy - mounts[u32(anchor.w)].pivot));
}

fn velocity_of(node: u32) -> vec2f {
    let anchor = anchors[node];
    let frame = u32(anchor.w);
    let rate = poses[frame].rate + poses[frame].rate_rest;
    return anchor.z * (rate.xy + rate.z * perpendicular(turned(anchor.xy - mounts[frame].pivot, place_of(frame).z)) / setup.length);
}

// How far the last step has moved it.
fn stride_of(node: u32) -> vec2f {
    {% if moves %}
    let anchor = anchors[node];
    let frame = u32(anchor.w);
    let arm = turned(anchor.xy - mounts[frame].pivot, place_of(frame).z) / setup.length;
    return anchor.z * (poses[frame].stride.xy - turning(-poses[frame].stride.z) * arm);
    {% else %}
    return vec2f();
    {% endif %}
}
