{% include "common/threads.wgsl" %}
{% include "common/partial_sums.wgsl" %}

// One thread for each wall: the transpiration that takes its leak back before the next balance.
// `partials` are the totals of `sum_leaks.wgsl` for each layer of each wall, and `walls` says whose each is.
{{ sums_struct("LeakSums") }}

var<storage> walls: array<u32>;
var<storage, read_write> transpirations: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let wall = thread_index(thread);
    if wall >= arrayLength(&transpirations) { return; }
    var total: LeakSums;
    for (var n = 0u; n < arrayLength(&walls); n++) {
        if walls[n] != wall { continue; }
        let layer = leak_sums_in(partial_at(n), 0u);
        total = LeakSums(total.leaked + layer.leaked, total.link_weight + layer.link_weight);
    }
    transpirations[wall] = -total.leaked / ({{ pass.interval }}.0 * max(total.link_weight, 1e-6));
}
