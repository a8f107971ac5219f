// Maxwellians with exactly the moments of their gas, since otherwise a standing shock would drift. `moved` is still zero.
{% include "solvers/unstructured/kinetic/enskog/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let column = thread_index(thread);
    if column >= COLUMNS { return; }
    var gas = setup.ends[u32(column > setup.cells)];
    if column < setup.cells { gas = initial_gas(column).xywz; }
    for (var ring = 0u; ring < setup.velocities; ring++) {
        let volume = velocity_of(ring).y * setup.side * setup.side / (gas.z * sqrt(6.2831853 * gas.z));
        set_counts(ring, column, gas.x * volume * exp(-0.5 * (invariants(ring, gas).z + 3.0)));
    }
    correct(column, gas, vec3f(gas.x, 0.0, 0.0));
}
