{% include "flow/core.wgsl" %}
{% include "flow/window.wgsl" %}

// Fills the part of the window that lies in this slab.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let size = window.size + 2u * window.margin;
    if n >= size.x * size.y * size.z { return; }
    var cell = window.origin + vec3i(cell_in_box(n, size)) - vec3i(window.margin);
    cell = select(cell, (cell + 3 * DOMAIN) % DOMAIN, vec3<bool>({{ grid.periodic|map("lower")|join(", ") }}));
    let site = site_of(cell);
    if any(cell < vec3i()) || any(cell >= DOMAIN) || (in_slab(cell) && is_solid(site.index)) {
        states[n] = vec4f(0.0, 0.0, 0.0, NO_FLUID);
    } else if in_slab(cell) {
        let m = moments(incoming(site), site);
        states[n] = vec4f(m.velocity, m.excess);
    }
}
