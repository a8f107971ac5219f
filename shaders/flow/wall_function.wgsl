{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}

// What to add to half-way bounce-back so that a wall holds the fluid by the law of the wall alone.
// The wall slides along its true tangent with the fluid, which takes away the grip of the cells' stairs,
// and the cell's own flux of momentum into it is replaced by the modelled stress.

// For each cut link: the wall's normal into the fluid, and 1, or 0 at an edge where the wall does not slide.
var<storage> normals: array<vec4f>;
var<storage, read_write> corrections: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let f = outgoing(site);
    let m = moments_without_force(f);
    let t = stress(f, m);
    let is_body = cells[n].side >= BODY;
    var relative = m.momentum - wall_velocity(cells[n].side, site);
    // Fluid passes through a body's stairs, and a wall that followed its cell without limit would pump it along.
    // So it follows slowly, and never faster than the law allows for the flow further out.
    let speed = length(along_wall(relative, as_vector(cells[n].normal)));
    if is_body && speed > cells[n].speed { relative *= cells[n].speed / speed; }
    let follow = select(1.0, 0.1, is_body);
    let shear = as_vector(cells[n].shear);
    var next = cells[n].first;
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let c = vec3f(step_of(i));
        let normal = normals[next].xyz;
        let surplus = times(t, normal) + m.momentum * dot(m.velocity, normal) + shear;
        let push = along_wall(relative + 3.0 * dot(c, normal) * surplus, normal);
        // Shear between the slip's direction and the one across it drags no true wall, but would drag its stairs.
        let slip = along_wall(relative, normal);
        let ahead = slip * inverseSqrt(dot(slip, slip) + 1e-30);
        let across = cross(normal, ahead);
        let stairs = 3.0 * dot(c, ahead) * dot(c, across) * dot(across, times(t, ahead));
        let wanted = -normals[next].w * 6.0 * weight_of(i) * (dot(c, push) + stairs);
        corrections[next] = mix(corrections[next], wanted, select(follow, 1.0, corrections[next] == 0.0));
        next += 1u;
    }
}
