// Shifts each polynomial along the axis, and projects it back on the cells.
{% include "solvers/unstructured/kinetic/rarefied/sweep.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    if index >= Q * Q * setup.count { return; }
    let velocity = velocity_in(index);
    let at = vec2u(index % setup.count % setup.counts.x, index % setup.count / setup.counts.x);
    let line = at[1u - AXIS];
    let first = at[AXIS] - at[AXIS] % ORDER;
    let is_back = velocity[AXIS] < Q / 2u;
    let side = 2u * AXIS + u32(is_back);
    let is_inside = is_periodic(side) || first != select(0u, setup.counts[AXIS] - ORDER, is_back);
    let upwind = (first + select(setup.counts[AXIS] - ORDER, ORDER, is_back)) % setup.counts[AXIS];

    // Beyond a face lies one gas, the mean of this cell, or its mirror image.
    var beyond = vec2f();
    if !is_inside && gives_gas(side) {
        beyond = target_of(ghosts[u32(is_back) * setup.counts[1u - AXIS] + line], vec2f(), velocity);
    } else if !is_inside && is_open(side) {
        for (var n = 0u; n < ORDER; n++) { beyond += WEIGHTS[n] * unknowns(component_of(velocity), point_on(line, first + n)); }
    }
    let is_even = !is_inside && (gives_gas(side) || is_open(side));
    let source = select(select(mirrored(velocity), Q - 1u - velocity, is_noslip(side)), velocity, is_inside);
    // Written in differences, so that a uniform gas stays exactly uniform.
    let f = unknowns(index / setup.count, index % setup.count);
    var change = vec2f();
    {% for n in range(order) %}
    let other{{ n }} = unknowns(component_of(source), point_on(line, select(first + {{ order - 1 - n }}u, upwind + {{ n }}u, is_inside)));
    change += shift(velocity[AXIS], 0u, at[AXIS] % ORDER, {{ n }}u) * (unknowns(component_of(velocity), point_on(line, first + {{ n }}u)) - f)
        + shift(velocity[AXIS], 1u, at[AXIS] % ORDER, {{ n }}u) * (select(other{{ n }}, beyond, is_even) - f);
    {% endfor %}
    set_next_unknowns(index / setup.count, index % setup.count, f + change);
}
