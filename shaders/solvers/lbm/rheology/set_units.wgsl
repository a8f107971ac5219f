{% set changes_units = true %}
{% include "solvers/lbm/units.wgsl" %}
{% include "solvers/lbm/rheology/pace.wgsl" %}

// Gives a level the units of the present step.
var<storage, read_write> present: Units;

@compute @workgroup_size(1)
fn main() {
    present = paced(pace.step_ticks);
}
