// The collision, and the body force by the exact difference method.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= Q * Q * setup.count { return; }
    let point = index % setup.count;
    let velocity = velocity_in(index);
    let relaxation = targets[point];
    let f_target = target_of(relaxation.gas, relaxation.heat_flux, velocity);
    let f = unknowns(component_of(velocity), point);
    var change = relaxation.fraction * (f_target - f);
    {% if forced %}
    change = change + target_of(relaxation.gas + velocity_increment(point), relaxation.heat_flux, velocity) - f_target;
    {% endif %}
    set_unknowns(component_of(velocity), point, f + change);
}
