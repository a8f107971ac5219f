// What every kernel of a solver on nodes starts from.
{% include "common/threads.wgsl" %}
{% include "common/ticks.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "solvers/unstructured/records.wgsl" %}

// The steps done, for as long as something depends on them, and the bits of a step's length.
var<uniform> clock: vec4u;

// The time after this many more steps.
fn time_after(steps: f32) -> Ticks {
    return add_ticks(doubled_ticks(Ticks(clock.x, 0u), TICK_BITS), Ticks(u32(round(steps * f32(1u << TICK_BITS))), 0u));
}

// The same in the case's units, to seven digits.
fn elapsed_after(steps: f32) -> f32 {
    return (f32(clock.x) + steps) * bitcast<f32>(clock.y);
}

fn perpendicular(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn cross_2d(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}
