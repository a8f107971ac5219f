{% set writes_feedback = true %}
{% include "solvers/lbm/core.wgsl" %}
{% include "physics/rheology/time_step_control.wgsl" %}

// Moves the step towards the one that its goal asks for, from the total of `clipping_sums.wgsl`, on one thread.
{% include "common/partial_sums.wgsl" %}

@compute @workgroup_size(1)
fn main() {
    time_step_control.ticks = add_ticks(time_step_control.ticks, ticks_of(clock.steps - time_step_control.since, time_step_control.step_ticks));
    time_step_control.since = clock.steps;
    time_step_control.last_ticks = time_step_control.step_ticks;
    // A run that has diverged keeps its step, so that it still tells the time.
    let peak = partial_at(0u).peak.w;
    if peak >= 0x7f800000u { return; }
    let beyond = clamp(bitcast<f32>(peak), 1e-9, 1e9);
    let ticks = f32(time_step_control.step_ticks);
    // Conrad relaxes first and clamps after, which can jump to a limit at once.
    let wanted = clamp(ticks {{ "/" if adaptive_step.goal == "Speed" else "* " ~ adaptive_step.margin ~ " *" }} beyond, {{ adaptive_step.fewest }}.0, {{ adaptive_step.most }}.0);
    let change = min({{ adaptive_step.gain }} * (wanted / ticks - 1.0), {{ adaptive_step.growth - 1 }});
    if abs(change) < {{ adaptive_step.threshold }} { return; }
    time_step_control.step_ticks = u32(round(ticks * (1.0 + change)));

    let s = f32(time_step_control.step_ticks) / ticks;
    feedback.speed *= s;
    feedback.first_speed *= s;
    feedback.acceleration *= s * s;
    feedback.integral *= s * s;
    feedback.first_mass *= s * s;
    feedback.missing_mass *= s * s;
    feedback.mass_source *= s * s;
}
