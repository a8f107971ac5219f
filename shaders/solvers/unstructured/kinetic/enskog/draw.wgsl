// Draws the collisions of a step, from the seed, the step and their number alone.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

var<private> stream: u32;

fn uniform_random() -> f32 {
    stream += 0x9e3779b9u;
    return f32(hash(stream) >> 8u) / 16777216.0;
}

fn direction() -> vec2f {
    let angle = 6.2831853 * (uniform_random() - 0.5);
    return vec2f(cos(angle), sin(angle));
}

// The ring that contains `v`, or a number past the last if none does.
fn ring_of(v: vec3f) -> u32 {
    let at = vec2f(v.x - setup.slowest, length(v.yz)) / setup.side;
    return select(setup.velocities, u32(at.x) + setup.along * u32(at.y), at.x >= 0.0 && at.x < f32(setup.along));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let sample = thread_index(thread);
    if sample >= setup.samples { return; }
    stream = hash(hash(hash(setup.seed) ^ clock.steps) ^ sample);
    let rings = min(vec2u(vec2f(uniform_random(), uniform_random()) * f32(setup.velocities)), vec2u(setup.velocities - 1u));
    let first = vec3f(velocity_of(rings.x), 0.0);
    let second = vec3f(velocity_of(rings.y).x, velocity_of(rings.y).y * direction());
    let height = 2.0 * uniform_random() - 1.0;
    var line = vec3f(height, sqrt(1.0 - height * height) * direction());
    line *= select(1.0, -1.0, dot(second - first, line) < 0.0);
    let approach = dot(second - first, line);
    let kick = approach * line;
    let after = vec2u(ring_of(first + kick), ring_of(second - kick));
    // Rounding at random keeps the mean distance of the two, which carries the dense gas's pressure.
    let offset = i32(floor(setup.diameter * line.x + uniform_random()));
    let is_on_grid = all(after < vec2u(setup.velocities));
    let gain = vec2f(kick.x, dot(2.0 * first + kick, kick));
    collisions[sample] = EnskogCollision(vec4u(rings, select(rings, after, is_on_grid)), offset, select(0.0, setup.rate * approach, is_on_grid), gain);
}
