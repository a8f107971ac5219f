// Ends every compute pass. See `src/gpu/completion.rs`.

struct PassCounter {
    count: u32,
    // 1 if uploads have arrived since the last pass.
    receipt: u32,
}

var<storage, read_write> counter: PassCounter;

@compute @workgroup_size(1)
fn main() {
    counter.count += 1u + counter.receipt;
    counter.receipt = 0u;
}
