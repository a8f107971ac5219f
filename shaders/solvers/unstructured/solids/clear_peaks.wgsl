// Forgets the peaks, before they are looked for again.
var<storage, read_write> peaks: vec4u;

@compute @workgroup_size(1)
fn main() {
    peaks = vec4u();
}
