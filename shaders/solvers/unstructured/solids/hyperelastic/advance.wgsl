// The new velocity, and the displacement by the trapezoid rule (eqs. 6 and 24).
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let velocity = momentum_of(f_after(index)) + 0.5 * forces(0u, index);
    set_motion(0u, index, vec4f(motion(0u, index).xy + 0.5 * (motion(0u, index).zw + velocity), velocity));
    if atomicLoad(&status.inverted) != 0u { atomicStore(&status.is_final, 1u); }
}
