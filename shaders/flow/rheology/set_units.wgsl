{% set changes_units = true %}
{% include "flow/units.wgsl" %}
{% include "flow/rheology/pace.wgsl" %}

// Gives a level the units of the present step.
var<storage, read_write> present: Units;

@compute @workgroup_size(1)
fn main() {
    present = paced(pace.step_ticks);
}
