{# A level has done an even number of steps whenever it meets a coarser one. #}
{% set fixed_parity = false %}
{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Coarse to fine, on the fine level: one thread fills the targets of one stencil.
// Moments above the stress are of second order already, so those of the parent serve.
{% set corners = range(2 ** lattice.dimensions) %}
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    var quadratic: QuadraticTerms;
    {% for k in corners %}
    let node{{ k }} = read_node(stencils[n].nodes[{{ k }}]);
    quadratic = add_quadratic_terms(quadratic, corner_signs({{ k }}u), node{{ k }});
    {% endfor %}
    let center = stencil_center(n);
    let is_quadratic = quadratic_share(n);
    let first = site_at(stencils[n].first_target);
    // Counting the targets, not the corners, keeps threads in step whichever way their interface faces.
    let targets = target_corners(n);
    for (var left = targets; left != 0u; left &= left - 1u) {
        let corner = firstTrailingBit(left);
        let at = center + 0.25 * corner_signs(corner);
        var node = Node(is_quadratic * quadratic_correction(quadratic, at), Tensor());
        var transported: Transported;
        {% for k in corners %}
        node = add_node(node, corner_weight(corner_signs({{ k }}u), at), node{{ k }});
        {% if transported %}
        transported = add_transported(transported, corner_signs({{ k }}u), at, is_quadratic, read_transported(stencils[n].nodes[{{ k }}]));
        {% endif %}
        {% endfor %}
        let parent = stencils[n].nodes[dot(vec3u(at > vec3f()), vec3u(1u, 2u, 4u))];
        {% if coupling == "Conservative" %}
        node.state.w = read_node(parent).state.w;
        {% endif %}
        reconstruct_pdfs(site_at(target_at(first, targets, corner)), CellState(node, read_higher(parent), transported), vec2f(0.5));
    }
}
