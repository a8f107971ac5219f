{% include "flow/core.wgsl" %}

// Velocity and density less 1 at listed cells, each with its level. Each slab and level answers for its own
// fluid.
var<storage> probed_cells: array<vec4i>;
var<storage, read_write> probed_values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) || probed_cells[n].w != i32(units.level) { return; }
    let site = site_of(probed_cells[n].xyz);
    if !is_held(site) || is_idle(site.index) { return; }
    let m = moments(incoming(site), site);
    probed_values[n] = vec4f(m.velocity, m.excess);
}
