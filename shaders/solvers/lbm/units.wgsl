// The scales between the case's units and the lattice's, and the time.
{% include "common/ticks.wgsl" %}

{{ host_struct("Units") }}

var<{{ "private" if changes_units else "uniform" }}> units: Units;

{{ host_struct("StepClock") }}

var<uniform> clock: StepClock;

// How many of this level's cells span one of level 0, and how many of its steps.
fn level_scale() -> f32 {
    return f32(1u << units.level);
}

fn now() -> Ticks {
    {% if varies_time_step %}
    return add_ticks(units.epoch, halved_ticks(ticks_of(clock.steps - units.since, units.step_ticks), units.level));
    {% else %}
    return doubled_ticks(Ticks(clock.steps, clock.high_steps), TICK_BITS - units.level);
    {% endif %}
}

// The time half-way through the level's next step, and at its end.
fn mid_step() -> Ticks {
    return add_ticks(now(), Ticks(units.step_ticks >> (units.level + 1u), 0u));
}

fn end_of_step() -> Ticks {
    return add_ticks(now(), Ticks(units.step_ticks >> units.level, 0u));
}

// A time in the case's units, to seven digits.
fn elapsed(time: Ticks) -> f32 {
    return rounded_ticks(time) * units.tick;
}

// What a kernel remembers from step to step is in the units of the nominal step.
fn dt_ratio() -> f32 {
    return {{ "units.dt_ratio" if varies_time_step else "1.0" }};
}

// The point `offset` cells from the centre of `cell`, in the case's units.
fn position(cell: vec3i, offset: vec3f) -> vec3f {
    return units.origin + (vec3f(cell) + 0.5 + offset) * units.cell;
}

// (1 + cos(pi x)) / 2 from 0 to 1, by Taylor's series about the middle. A driver's own cosine may be 5e-4 out.
fn half_wave(x: f32) -> f32 {
    let a = 3.14159265 * (0.5 - x);
    let s = a * a;
    let tail = 1.0 - s * (1.0 / 42.0) * (1.0 - s * (1.0 / 72.0) * (1.0 - s * (1.0 / 110.0)));
    return 0.5 + 0.5 * a * (1.0 - s * (1.0 / 6.0) * (1.0 - s * (1.0 / 20.0) * tail));
}

// The share of the gap between a boundary and the initial state that has not been closed yet.
fn still_to_start(time: f32, ramp: f32) -> f32 {
    return select(0.0, half_wave(time / ramp), time < ramp);
}
