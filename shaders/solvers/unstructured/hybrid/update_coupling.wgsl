// Couples the blocks after the first cycle that has changed none of them.
var<storage, read_write> journal: vec2u;

@compute @workgroup_size(1)
fn main() {
    journal = vec2u(journal.x | u32(journal.y == 0u), 0u);
}
