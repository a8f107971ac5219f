// Counts a step.
{{ host_struct("NodeClock") }}

var<storage, read_write> clock: NodeClock;

@compute @workgroup_size(1)
fn main() {
    clock.steps += 1u;
}
