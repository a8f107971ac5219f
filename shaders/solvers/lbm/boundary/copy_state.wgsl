// Copies runs of words from a list that is being replaced to the new one.
{% include "common/threads.wgsl" %}

// Where each run starts in the old list and in the new, and its length.
var<storage> runs: array<vec4u>;
var<storage> old_words: array<u32>;
var<storage, read_write> new_words: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&runs) { return; }
    let run = runs[thread_index(thread)];
    for (var n = 0u; n < run.z; n++) { new_words[run.y + n] = old_words[run.x + n]; }
}
