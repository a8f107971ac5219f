// The record of each cell. The stress and the heat flux are the kinetic parts alone, without collisional transfer.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let cell = thread_index(thread);
    if cell >= setup.cells { return; }
    let gas = gas_of_counts(cell);
    let transport = transport_of(sums_of_counts(cell, gas.y), vec2f(), 0.0, 3.0);
    gases[cell] = gas;
    record_gas(cell, gas.xywz, gas.x * gas.z * (1.0 + 0.5 * setup.packing * gas.x * contact(gas.x)), transport.heat_flux);
    record_stress(cell, transport.stress.x * units.pressure * vec4f(1.0, -0.5, -0.5, 0.0));
}
