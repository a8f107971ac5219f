{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}
{% from "flow/macros.wgsl" import along, has %}

// Interpolated bounce-back (Bouzidi et al. 2001) and the momentum that it hands to the body.

// The fluid part of each cut link; negative where the wall is thin. It is 1/2 where the link
// behind the cell has nothing to interpolate with.
var<storage> fractions: array<f32>;
var<storage> corrections: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let links = cells[n].links;
    let site = site_at(cells[n].index);
    var next = cells[n].first;
    var force = vec3f();
    {% if bodies_start %}
    // The faces' own kernel has moved their walls already.
    var wall = vec3f();
    if cells[n].side == BODY { wall = wall_velocity(BODY, site); }
    {% endif %}
    {% for d in lattice.directions[1:] %}
    if {{ has("links", d) }} {
        let q = abs(fractions[next]);
        let sent = read_{{ d.i }}(slot_{{ d.i }}(site, is_odd() == (fractions[next] < 0.0)));
        // A near wall mixes in what arrives from the cell behind; a far one, what this cell sent there.
        let near = q < 0.5;
        let behind = read_{{ d.opposite }}(slot_{{ d.opposite }}(site, is_odd() == near));
        var back = sent + select(1.0 - 0.5 / q, 1.0 - 2.0 * q, near) * (behind - sent);
        {% if bodies_start %}
        back -= {{ 6 * d.weight }} * {{ along(d, "wall") }} * select(0.5 / q, 1.0, near);
        {% endif %}
        {% if wall_function %}
        back += corrections[next];
        {% endif %}
        {% if refill == "AtWalls" %}
        back += {{ d.weight }} * feedback.refill;
        {% endif %}
        set_returning_{{ d.i }}(site, back);
        {% for axis in range(3) if d.c[axis] %}
        force[{{ axis }}] {{ "+=" if d.c[axis] > 0 else "-=" }} sent + back;
        {% endfor %}
        next += 1u;
    }
    {% endfor %}
    cells[n].forces[part.odd] = array(force.x, force.y, force.z);
}
