// The collision of a thermal gas, in place.
{% include "solvers/unstructured/ale/core.wgsl" %}

// The part of the jump of the gradient that a step smooths out. It sets in between these squares of the Mach number. By
// linear analysis the scheme is then stable to Mach 1.3; more would smear the flow further.
// Guarded by `long_a_transonic_aerofoil_has_a_supersonic_pocket`.
const DISSIPATION = 0.4;
const DISSIPATION_FROM = 0.5;
const DISSIPATION_FULL = 1.0;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread);
    if node >= setup.count { return; }
    let delta = delta_after(node);
    let gas = setup.stream + delta;
    let slopes = gradients_after(node);
    let defect = defect_of(gas, slopes.mean);
    // Artificial dissipation. In supersonic flow an odd-even mode would grow. It shows as jumps of the gradient between
    // elements, which smooth flow has only at third order; so each step smooths out a part of those jumps.
    let dissipation = DISSIPATION * smoothstep(DISSIPATION_FROM, DISSIPATION_FULL, dot(gas.yz, gas.yz) / (setup.gamma * gas.w)) * slopes.jump;
    let taus = relaxation_times(gas);
    let f = f_after(node);
    set_g(node, g_collided(g_after(node), g_equilibrium(delta + taus.y * dissipation), f, delta, defect));
    set_f(node, f_collided(f, delta + taus.x * dissipation, defect));
}
