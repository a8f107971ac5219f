{% set steering = true %}
{% include "flow/core.wgsl" %}
{% include "flow/rheology/pace.wgsl" %}

// Moves the step towards the one that its goal asks for, from the total of `viscosities.wgsl`, on one thread.
var<storage> totals: array<vec4f>;

fn add_wide(a: vec2u, b: vec2u) -> vec2u {
    let sum = a + b;
    return sum + vec2u(0u, u32(sum.x < a.x));
}

fn wide_product(a: u32, b: u32) -> vec2u {
    let x = vec2u(a & 0xffffu, a >> 16u);
    let y = vec2u(b & 0xffffu, b >> 16u);
    let middle = x * y.yx;
    return add_wide(add_wide(x * y, vec2u(middle.x << 16u, middle.x >> 16u)), vec2u(middle.y << 16u, middle.y >> 16u));
}

@compute @workgroup_size(1)
fn main() {
    pace.ticks = add_wide(pace.ticks, wide_product(clock.x - pace.since, pace.step_ticks));
    pace.since = clock.x;
    pace.last_ticks = pace.step_ticks;
    // A run that has diverged keeps its step, so that it still tells the time.
    if bitcast<u32>(totals[1].w) >= 0x7f800000u { return; }
    let beyond = clamp(totals[1].w, 1e-9, 1e9);
    let ticks = f32(pace.step_ticks);
    // Conrad relaxes first and clamps after, which can jump to a limit at once.
    let wanted = clamp(ticks {{ "/" if pace.goal == "Speed" else "* " ~ pace.margin ~ " *" }} beyond, {{ pace.fewest }}.0, {{ pace.most }}.0);
    let change = min({{ pace.gain }} * (wanted / ticks - 1.0), {{ pace.growth - 1 }});
    if abs(change) < {{ pace.threshold }} { return; }
    pace.step_ticks = u32(round(ticks * (1.0 + change)));

    let s = f32(pace.step_ticks) / ticks;
    feedback.speed *= s;
    feedback.first_speed *= s;
    feedback.push *= s * s;
    feedback.integral *= s * s;
    feedback.first_mass *= s * s;
    feedback.missing_mass *= s * s;
    feedback.refill *= s * s;
}
