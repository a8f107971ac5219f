{% include "common/threads.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// One thread for each wall: the transpiration that takes its leak back before the next balance.
// `partials` are the totals of `sum_leaks.wgsl` for each layer of each wall, and `walls` says whose each is.
var<storage> walls: array<u32>;
var<storage, read_write> transpirations: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let wall = thread_index(thread);
    if wall >= arrayLength(&transpirations) { return; }
    var total = vec2f();
    for (var n = 0u; n < arrayLength(&walls); n++) {
        if walls[n] == wall { total += partial_at(n).sums[0].xy; }
    }
    transpirations[wall] = -total.x / ({{ interval }}.0 * max(total.y, 1e-6));
}
