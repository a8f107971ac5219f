// The collision, and the body force as the change that it makes to the equilibrium.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= Q * Q * setup.count { return; }
    let aim = aims[index % setup.count];
    let settled = target_of(aim.gas, aim.heat_flux, velocity_in(index));
    before[index] += aim.share * (settled - before[index]){{ " + target_of(aim.gas + kick(index % setup.count), aim.heat_flux, velocity_in(index)) - settled" if forced else "" }};
}
