{% set steering = true %}
{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/rheology/pace.wgsl" %}

// Moves the step towards the one that its goal asks for, from the total of `viscosities.wgsl`, on one thread.
var<storage> totals: array<vec4f>;

@compute @workgroup_size(1)
fn main() {
    pace.ticks = add_ticks(pace.ticks, ticks_of(clock.x - pace.since, pace.step_ticks));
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
