// Ends a step, and chooses the length of the next.
{% set writes_clock = true %}
{% include "solvers/pond/core.wgsl" %}

@compute @workgroup_size(1)
fn main() {
    let fastest = max(bitcast<f32>(atomicExchange(&status.fastest, 0u)), setup.least_signal_speed);
    clock = advanced(clock, select(1.0, setup.courant / fastest, setup.courant > 0.0));
    if atomicLoad(&status.first_failure) == 0u { atomicStore(&status.first_failure, atomicLoad(&status.failure)); }
    for (var round = 0u; round < {{ most_rounds }}u; round++) { atomicStore(&status.marked[round], 0u); }
}
