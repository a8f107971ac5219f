// Counts a step.
var<storage, read_write> clock: vec4u;

@compute @workgroup_size(1)
fn main() {
    clock.x += 1u;
}
