// What each node on the wall of a ring adds to the force along the wall, and to the torque, over the viscosity.
// The pressure along a wall follows from the slope of the vorticity across it, and is summed by parts.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

var<storage, read_write> tractions: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) >= arrayLength(&tractions) { return; }
    let node = vec2i(0, i32(thread_index(thread)));
    let slope = (2.0 * z_at(node + vec2i(1, 0)) - 1.5 * z_at(node) - 0.5 * z_at(node + vec2i(2, 0))) / setup.step.x;
    tractions[node.y] = z_at(node) - vec2f(slope, 2.0 * given_flux(node, {{ ring_wall_side }}u).y / metric_at(node));
}
