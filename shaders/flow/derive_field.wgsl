// One field of the window, in the case's units. A solid cell has the values of fluid at rest.
{% include "common/threads.wgsl" %}
{% include "flow/units.wgsl" %}
{% include "flow/window.wgsl" %}

var<storage, read_write> values: array<f32>;

// The derivative of velocity along an axis: central, or one-sided beside a wall.
fn slope(at: u32, stride: u32) -> vec3f {
    let low = select(at, at - stride, states[at - stride].w != NO_FLUID);
    let high = select(at, at + stride, states[at + stride].w != NO_FLUID);
    let cells = max(f32(low != at) + f32(high != at), 1.0);
    return (states[high].xyz - states[low].xyz) / (cells * units.time_step);
}

// Column a is the derivative along axis a.
fn gradient(at: u32, strides: vec3u) -> mat3x3f {
    if states[at].w == NO_FLUID { return mat3x3f(); }
    return mat3x3f(slope(at, strides.x), slope(at, strides.y), slope(at, strides.z * window.margin.z));
}

fn put(n: u32, vector: vec3f) {
    values[3u * n] = vector.x;
    values[3u * n + 1u] = vector.y;
    values[3u * n + 2u] = vector.z;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= window.size.x * window.size.y * window.size.z { return; }
    let size = window.size + 2u * window.margin;
    let strides = vec3u(1u, size.x, size.x * size.y);
    let at = dot(cell_in_box(n, window.size) + window.margin, strides);
    let solid = states[at].w == NO_FLUID;
    let excess = select(states[at].w, 0.0, solid);
    let velocity = states[at].xyz / units.speed;
    switch window.field {
        case {{ fields.velocity }}u: { put(n, velocity); }
        case {{ fields.speed }}u: { values[n] = length(velocity); }
        case {{ fields.pressure }}u: { values[n] = units.datum + excess / units.pressure; }
        case {{ fields.density }}u: { values[n] = window.density * (1.0 + excess); }
        case {{ fields.vorticity }}u: {
            let g = gradient(at, strides);
            put(n, vec3f(g[1].z - g[2].y, g[2].x - g[0].z, g[0].y - g[1].x));
        }
        case {{ fields.q_criterion }}u: {
            let g = gradient(at, strides);
            let squared = g * g;
            values[n] = -0.5 * (squared[0].x + squared[1].y + squared[2].z);
        }
        case {{ fields.solid }}u, default: { values[n] = f32(solid); }
    }
}
