// The record of each node.
{% include "solvers/unstructured/ale/core.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread);
    if node >= setup.count { return; }
    let gas = setup.stream + delta_before(node);
    record_velocity(node, gas.yz * setup.speed);
    record_pressure(node, gas.x * gas.w * setup.pressure);
    record_density(node, gas.x * setup.density);
    record_temperature(node, gas.w * setup.temperature);
    {% if moves %}
    let incidences = incidences_of(node);
    var area = 0.0;
    for (var index = incidences.x; index < incidences.y; index++) {
        let incidence = incidence_at(index);
        let simpson = 4.0 / 3.0 - abs(incidence.local);
        area += simpson.x * simpson.y * determinant(axes_at(shapes[incidence.element], incidence.local));
    }
    record_geometry(node, position_of(node), area * setup.length * setup.length);
    {% endif %}
}
