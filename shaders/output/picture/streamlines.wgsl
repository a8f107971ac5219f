// Follows the velocity, which is in the first three channels, both ways from each seed, by the midpoint rule.
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

{{ host_struct("StreamlineSetup") }}

{{ host_struct("StreamlinePoint") }}

var<uniform> setup: StreamlineSetup;
var<storage> seeds: array<vec4f>;
// Downstream and then upstream from each seed.
var<storage, read_write> points: array<StreamlinePoint>;

// A unit vector, or zero where there is no fluid, or it is at rest.
fn flow_direction(point: vec3f) -> vec3f {
    var velocity = vec3f(0.0);
    for (var axis = 0u; axis < 3u; axis++) {
        let found = sample(point, axis);
        velocity += vec3f(vec3u(axis) == vec3u(0u, 1u, 2u)) * select(0.0, found.value, found.fluid > 0.3);
    }
    velocity -= dot(velocity, setup.normal) * setup.normal;
    return velocity / max(length(velocity), 1e-18);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let line = thread_index(thread);
    if line >= 2u * arrayLength(&seeds) { return; }
    let step = (1.0 - 2.0 * f32(line % 2u)) * setup.spacing / f32(setup.steps);
    var point = seeds[line / 2u].xyz;
    var direction = vec3f(0.0);
    // Each step takes two iterations: the direction at its start, and then that at its midpoint.
    for (var n = 0u; n < 2u * setup.steps * setup.points; n++) {
        let next = flow_direction(point + f32(n % 2u) * 0.5 * step * direction);
        if dot(next, next) < 0.5 || dot(next, direction) < 0.0 { break; }
        if any(point < setup.low) || any(point > setup.high) { break; }
        if n % (2u * setup.steps) == 0u {
            points[line * setup.points + n / (2u * setup.steps)] = StreamlinePoint(point, 1u);
        }
        direction = next;
        point += f32(n % 2u) * step * direction;
    }
}
