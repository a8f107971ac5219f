{% include "solvers/lbm/core.wgsl" %}

// Fills LINKS and WETTING: first for every cell as if it met no body, and then for those that do.
{{ host_struct("WettedCell") }}

var<storage> cells: array<WettedCell>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    {% if pass.is_listed %}
    if n >= arrayLength(&cells) { return; }
    let entry = cells[n];
    {% else %}
    if n >= cell_count() { return; }
    let entry = WettedCell(nth_cell(n), select(0u, NO_CELL, is_idle(nth_cell(n))), 0u);
    {% endif %}
    set_aux(LINKS, entry.index, entry.links);
    set_aux(WETTING, entry.index, entry.wall);
}
