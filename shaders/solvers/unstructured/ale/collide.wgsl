// The collision of a gas with its heat, in place.
{% include "solvers/unstructured/ale/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread);
    if node >= setup.count { return; }
    let excess = excess_after(node);
    let gas = setup.stream + excess;
    let slopes = slopes_after(node);
    let defect = defect_of(gas, slopes.mean);
    // In supersonic flow, a wave that alternates from node to node would grow. It shows as kinks between the elements,
    // which smooth flow has only at third order; so part of those is smoothed out in each step.
    let nudge = 0.4 * smoothstep(0.5, 1.0, dot(gas.yz, gas.yz) / (setup.gamma * gas.w)) * slopes.kink;
    let aims = relaxation_times(gas);
    let f = f_after(node);
    set_g(node, g_collided(g_after(node), g_equilibrium(excess + aims.y * nudge), f, excess, defect));
    set_f(node, f_collided(f, excess + aims.x * nudge, defect));
}
