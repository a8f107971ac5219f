{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// The cells that the ghosts of a sector are interpolated from, in the units of level 0: each with its index and its record.
var<storage> cells: array<vec2u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    var cell_state = pdfs_to_moments(site_at(cells[n].x));
    cell_state.node.strain = plus(Tensor(), level_scale(), cell_state.node.strain);
    {% for q in transported %}
    cell_state.transported[{{ q.n }}] *= vec4f(vec3f(level_scale()), 1.0);
    {% endfor %}
    write_record(cells[n].y, cell_state);
}
