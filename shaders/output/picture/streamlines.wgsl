// Follows the velocity, which is in the first three channels, both ways from each seed, by the midpoint rule.
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

{{ host_struct("StreamlineSetup") }}

var<uniform> tracing: StreamlineSetup;
var<storage> seeds: array<vec4f>;
// Downstream and then upstream from each seed. A point that was reached has a 1 after it.
var<storage, read_write> points: array<vec4f>;

// Zero where there is no fluid, or it is at rest.
fn flow_direction(point: vec3f) -> vec3f {
    var velocity = vec3f(0.0);
    for (var axis = 0u; axis < 3u; axis++) {
        let found = sample(point, axis);
        velocity += vec3f(vec3u(axis) == vec3u(0u, 1u, 2u)) * select(0.0, found.value, found.fluid > 0.3);
    }
    velocity -= dot(velocity, tracing.normal) * tracing.normal;
    return velocity / max(length(velocity), 1e-18);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let line = thread_index(thread);
    if line >= 2u * arrayLength(&seeds) { return; }
    let step = (1.0 - 2.0 * f32(line % 2u)) * tracing.length / f32(tracing.steps);
    var point = seeds[line / 2u].xyz;
    var way = vec3f(0.0);
    // Each step takes two rounds.
    for (var n = 0u; n < 2u * tracing.steps * tracing.points; n++) {
        let next = flow_direction(point + f32(n % 2u) * 0.5 * step * way);
        if dot(next, next) < 0.5 || dot(next, way) < 0.0 || any(point < tracing.low) || any(point > tracing.high) { break; }
        if n % (2u * tracing.steps) == 0u { points[line * tracing.points + n / (2u * tracing.steps)] = vec4f(point, 1.0); }
        way = next;
        point += f32(n % 2u) * step * way;
    }
}
