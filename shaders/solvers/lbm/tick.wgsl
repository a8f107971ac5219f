// Counts a step of one level.

{{ host_struct("StepClock") }}

var<storage, read_write> clock: StepClock;

@compute @workgroup_size(1)
fn main() {
    clock.steps += 1u;
    if clock.steps == 0u { clock.high_steps += 1u; }
}
