// What every kernel of a solver on nodes starts from.
{% include "common/threads.wgsl" %}
{% include "common/ticks.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "nodes/records.wgsl" %}

// x counts the steps done, for as long as something depends on them, and w is its high word. y has the bits of a
// step's length, and z is 0.
var<uniform> clock: vec4u;

// The time after this many more steps.
fn time_after(steps: f32) -> Ticks {
    return add_ticks(doubled_ticks(clock.xw, TICK_BITS), Ticks(u32(round(steps * f32(1u << TICK_BITS))), 0u));
}

// The same in the case's units, to seven digits.
fn elapsed_after(steps: f32) -> f32 {
    return (rounded_ticks(clock.xw) + steps) * bitcast<f32>(clock.y);
}

fn perpendicular(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn wedge(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}
