{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/cube.wgsl" %}
{% if averaging %}
{% include "solvers/lbm/means.wgsl" %}
{% endif %}

// What a cell keeps besides its populations, for the cells that regridding fills. Running statistics are
// interpolated; variances never beyond the cube, so that none turns negative. Eddy viscosities are found anew.
var<storage> nodes: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    for (var corner = 0u; corner < CORNERS; corner++) {
        let index = stencils[n].targets[corner];
        if index == NO_CELL { continue; }
        {% if stores_eddy %}
        eddy[index] = 0.0;
        {% endif %}
        {% if averaging %}
        let place = stencil_center(n){{ " + 0.25 * corner_signs(corner)" if from_above else "" }};
        for (var number = 0u; number < STATISTICS; number++) {
            let is_mean = number < COVARIANCE || (number >= BATCH && number < SCATTER);
            let at = select(clamp(place, vec3f(-0.5), vec3f(0.5)), place, is_mean);
            var value = 0.0;
            for (var k = 0u; k < CORNERS && stencils[n].nodes[0] < {{ "arrayLength(&records) / NODE - 1u" if from_above else "NO_CELL" }}; k++) {
                let node = {{ "nodes[stencils[n].nodes[k]]" if from_above else "stencils[n].nodes[k]" }};
                value += corner_weight(corner_signs(k), at) * means[number * pitch() + node];
            }
            means[number * pitch() + index] = value;
        }
        {% endif %}
    }
}
