// The residual of lap psi = -z. The solver finds the change of psi from it, so that rounding does not add up.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= setup.count { return; }
    let node = node_at(index);
    let side = side_of(node);
    let source = metric_at(node) * unknowns(Z, index);
    var residual = 0.0;
    if side == NO_SIDE {
        residual = -source - psi_second_derivative(node, vec2i(1, 0)) - psi_second_derivative(node, vec2i(0, 1));
    } else if is_open(side) {
        residual = -source - psi_second_derivative(node, inward(side).yx);
    }
    {% if is_ring %}
    // On a ring's outer side, the mean tangential speed is the prescribed one. So the flow need not be symmetric.
    if side == {{ ring_outer_side }}u { residual = setup.step.x * (0.5 * setup.step.x * source - given_flux(node, side).y) - (psi_at(node) - psi_at(node - vec2i(1, 0))); }
    {% endif %}
    set_right_sides(0u, index, residual);
}
