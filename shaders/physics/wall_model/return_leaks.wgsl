{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include "physics/wall_model/cells.wgsl" %}

// Gives each cell the transpiration of its wall, and starts the next count of its leak.
// The bodies come first, and then the modelled faces.
var<storage> transpirations: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    var wall = cells[n].side - BODY;
    {% for side in wall_model.faces %}
    if cells[n].side == {{ side }}u { wall = arrayLength(&transpirations) - {{ loop.revindex }}u; }
    {% endfor %}
    modelled_cells[n].transpiration = transpirations[wall];
    modelled_cells[n].leaked = 0.0;
}
