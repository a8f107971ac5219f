{# A level has done an even number of steps whenever it meets a coarser one. #}
{% set fixed_parity = false %}
{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Fine to coarse, on the fine level: the record for each stencil's target.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    let at = stencil_center(n);
    var merged: CellState;
    var quadratic: QuadraticTerms;
    for (var corner = 0u; corner < CORNERS && stencils[n].nodes[0] != NO_CELL; corner++) {
        let cell_state = pdfs_to_moments(site_at(stencils[n].nodes[corner]));
        quadratic = add_quadratic_terms(quadratic, corner_signs(corner), cell_state.node);
        merged.node = add_node(merged.node, corner_weight(corner_signs(corner), at), cell_state.node);
        {% if transported %}
        merged.transported = add_transported(merged.transported, corner_signs(corner), at, quadratic_share(n), cell_state.transported);
        {% endif %}
        {% for d in lattice.directions[1:] if pass.keeps_higher_moments %}
        merged.higher[{{ d.i }}] += cell_state.higher[{{ d.i }}] * (1.0 / f32(CORNERS));
        {% endfor %}
    }
    merged.node.state += quadratic_share(n) * quadratic_correction(quadratic, at);
    write_record(n, merged);
}
