// Counts a sample of the running statistics on one level.

{{ host_struct("StepClock") }}

var<storage, read_write> clock: StepClock;

@compute @workgroup_size(1)
fn main() {
    clock.samples += 1u;
}
