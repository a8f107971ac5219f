// Copies a run of layers from the slab that updates them to the ghost layers of another.
{% include "common/threads.wgsl" %}

{{ host_struct("LayerCopy") }}

var<uniform> run: LayerCopy;
var<storage> source: array<u32>;
var<storage, read_write> destination: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let component = thread_index(thread) / run.cells;
    if component >= arrayLength(&destination) / run.pitch { return; }
    let word = component * run.pitch + thread_index(thread) % run.cells;
    destination[run.destination + word] = source[run.source + word];
}
