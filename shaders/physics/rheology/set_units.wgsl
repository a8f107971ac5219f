{% set changes_units = true %}
{% include "solvers/lbm/units.wgsl" %}
{% include "physics/rheology/time_step_control.wgsl" %}

// Gives a level the units of the present step.
var<storage, read_write> present: Units;

@compute @workgroup_size(1)
fn main() {
    present = units_of_step(time_step_control.step_ticks);
}
