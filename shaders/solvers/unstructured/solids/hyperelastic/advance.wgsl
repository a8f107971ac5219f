// The new velocity, and the displacement by the trapezoid rule (eqs. 6 and 24).
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let velocity = momentum_of(f_after(index)) + 0.5 * forces[index];
    motion[index] = vec4f(motion[index].xy + 0.5 * (motion[index].zw + velocity), velocity);
    if atomicLoad(&status.inverted) != 0u { atomicStore(&status.is_final, 1u); }
}
