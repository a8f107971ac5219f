// A time step that adapts to the viscosities (Conrad 2015, section 5.5). It changes only in rounds, so the
// steps between them need no kernel to keep the time.

{{ host_struct("TimeStepControl") }}

var<{{ "storage, read_write" if writes_feedback else "uniform" }}> time_step_control: TimeStepControl;
// The level's units at the nominal step.
var<uniform> nominal: Units;

// The units for a step of `ticks`.
fn units_of_step(ticks: u32) -> Units {
    var own = nominal;
    own.dt_ratio = f32(ticks) / {{ adaptive_step.nominal }}.0;
    own.time_step *= own.dt_ratio;
    own.speed *= own.dt_ratio;
    own.tau_minus_half *= own.dt_ratio;
    own.acceleration *= own.dt_ratio * own.dt_ratio;
    own.pressure *= own.dt_ratio * own.dt_ratio;
    own.step_ticks = ticks;
    own.epoch = time_step_control.ticks;
    own.since = time_step_control.since << own.level;
    return own;
}
