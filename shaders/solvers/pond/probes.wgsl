// The gas in the cells that probes are interpolated from.
{% include "solvers/pond/core.wgsl" %}

var<storage> probed_cells: array<u32>;
// Two for each: its velocity; and its density, pressure and temperature.
var<storage, read_write> probed_values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= arrayLength(&probed_cells) { return; }
    let gas = seen_in(probed_cells[index]);
    probed_values[2u * index] = vec4f(gas.velocity, 0.0);
    probed_values[2u * index + 1u] = vec4f(gas.density, gas.density * gas.temperature, gas.temperature, 0.0);
}
