// The neo-Hookean stress (eq. 27) less the linear one, in a form that keeps its digits at small strains.
{% include "solvers/unstructured/solids/hyperelastic/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if !is_solid(index) { return; }
    let h = gradient_at(index);
    let d = volume_change(h);
    let cofactors = mat2x2f(h[1].y, -h[1].x, -h[0].y, h[0].x);
    let stress = SHEAR * (h + (d * IDENTITY - cofactors) * (1.0 / (1.0 + d))) + setup.lame * d * (2.0 + d) / (2.0 + 2.0 * d) * (IDENTITY + cofactors);
    let linear = linear_stress(h);
    set_remainders(0u, index, vec4f(stress[0], stress[1]) - linear.xzzy);
    if d <= -1.0 && atomicLoad(&status.is_final) == 0u { atomicMax(&status.inverted, index + 1u); }
}
