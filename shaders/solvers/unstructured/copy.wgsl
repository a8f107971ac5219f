// Reads and writes a buffer, and does nothing else: the bandwidth that a step is compared with.
{% include "common/threads.wgsl" %}

{{ host_struct("NodeClock") }}

var<uniform> clock: NodeClock;
var<storage, read_write> words: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) < arrayLength(&words) { words[thread_index(thread)] ^= clock.zero; }
}
