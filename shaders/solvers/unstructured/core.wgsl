// Included by every kernel of a solver on nodes: its fields, the records, the clock, and the case's expressions.
{% include "common/threads.wgsl" %}
{% include "common/ticks.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "field/nodes.wgsl" %}
{% include "solvers/unstructured/records.wgsl" %}

{{ host_struct("NodeClock") }}

var<uniform> clock: NodeClock;

// The time after this many more steps.
fn time_after(steps: f32) -> Ticks {
    return add_ticks(doubled_ticks(Ticks(clock.steps, 0u), TICK_BITS), Ticks(u32(round(steps * f32(1u << TICK_BITS))), 0u));
}

// The time after this many more steps in the case's units, to seven digits.
fn elapsed_after(steps: f32) -> f32 {
    return (f32(clock.steps) + steps) * clock.time_step;
}

fn perpendicular(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn cross_2d(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}
