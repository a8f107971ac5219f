{% include "flow/core.wgsl" %}

// Before a collision: the velocity, the density less 1 and the relaxation time of the cells that a wall rule asks for.
// They may be in another slab, and each slab answers for its own.
var<storage> sensed_cells: array<vec4i>;
var<storage, read_write> sensed: array<array<vec4f, 2>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&sensed_cells) || sensed_cells[n].w == 0 { return; }
    let site = site_of(sensed_cells[n].xyz);
    if !is_held(site) { return; }
    let f = incoming(site);
    let m = moments(f, site);
    sensed[n] = array(vec4f(m.velocity, m.excess), vec4f(0.5 + tau_excess(stress(f, m), m)));
}
