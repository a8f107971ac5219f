// The collision, and the body force by the exact difference method.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= Q * Q * setup.count { return; }
    let relaxation = targets[index % setup.count];
    let f_target = target_of(relaxation.gas, relaxation.heat_flux, velocity_in(index));
    before[index] += relaxation.fraction * (f_target - before[index]){{ " + target_of(relaxation.gas + velocity_increment(index % setup.count), relaxation.heat_flux, velocity_in(index)) - f_target" if forced else "" }};
}
