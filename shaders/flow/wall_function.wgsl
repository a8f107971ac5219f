{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}
{% from "flow/macros.wgsl" import along, has %}

// What to add to half-way bounce-back so that a wall holds the fluid by the law of the wall alone.
// The wall slides along its true tangent with the fluid, which takes away the grip of the cells' stairs,
// and the cell's own flux of momentum into it is replaced by the modelled stress.

// For each cut link: the wall's normal into the fluid.
var<storage> normals: array<vec4f>;
var<storage, read_write> corrections: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let links = cells[n].links;
    let site = site_at(cells[n].index);
    let f = outgoing(site);
    let m = moments_without_force(f);
    let t = stress(f, m);
    let relative = m.momentum - wall_velocity(cells[n].side, site);
    let grip = friction(length(along_wall(relative, as_vector(cells[n].normal))));
    var next = cells[n].first;
    {% for d in lattice.directions[1:] %}
    if {{ has("links", d) }} {
        let normal = normals[next].xyz;
        let surplus = times(t, normal) + m.momentum * dot(m.velocity, normal) + grip * relative;
        let push = along_wall(relative + 3.0 * {{ along(d, "normal") }} * surplus, normal);
        corrections[next] = -{{ 6 * d.weight }} * {{ along(d, "push") }};
        next += 1u;
    }
    {% endfor %}
}
