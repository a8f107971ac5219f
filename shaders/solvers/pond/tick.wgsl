// Ends a step, and chooses the length of the next.
{% set ticks = true %}
{% include "solvers/pond/core.wgsl" %}

var<storage, read_write> clock: Clock;

@compute @workgroup_size(1)
fn main() {
    let fastest = max(bitcast<f32>(atomicExchange(&journal.fastest, 0u)), setup.least_pace);
    clock = advanced(clock, select(1.0, setup.courant / fastest, setup.courant > 0.0));
    if atomicLoad(&journal.first_failure) == 0u { atomicStore(&journal.first_failure, atomicLoad(&journal.failure)); }
    for (var round = 0u; round < 3u; round++) { atomicStore(&journal.marked[round], 0u); }
}
