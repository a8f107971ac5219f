// The gas in the cells that probes are interpolated from.
{% include "solvers/pond/core.wgsl" %}
{% include "diagnostics/probes.wgsl" %}

{{ sums_struct("ProbedGas") }}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) || !is_own(probed_cells[n].xyz) { return; }
    let gas = true_gas_in(index_of(probed_cells[n].xyz));
    let probed = ProbedGas(gas.velocity, gas.density, gas.density * gas.temperature, gas.temperature);
    set_probed(n, with_probed_gas(PartialSums(), 0u, probed));
}
