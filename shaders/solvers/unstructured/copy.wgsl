// Reads and writes a buffer, and does nothing else: what a step is measured against.
{% include "common/threads.wgsl" %}

// Its z is a zero that the compiler cannot see.
var<uniform> clock: vec4u;
var<storage, read_write> words: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) < arrayLength(&words) { words[thread_index(thread)] ^= clock.z; }
}
