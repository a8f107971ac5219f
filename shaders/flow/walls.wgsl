{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}

// Interpolated bounce-back (Bouzidi et al. 2001) and the momentum that it hands to the body.

// The fluid part of each cut link; negative where the wall is thin. It is 1/2 where the link
// behind the cell has nothing to interpolate with.
var<storage> fractions: array<f32>;
var<storage> corrections: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    var next = cells[n].first;
    var force = vec3f();
    {% if bodies_start %}
    // The faces' own kernel has moved their walls already.
    var wall = vec3f();
    if cells[n].side == BODY { wall = wall_velocity(BODY, site); }
    {% endif %}
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let fraction = fractions[next];
        let q = abs(fraction);
        let sent = read_along(i, slot_along(i, site, is_odd() == (fraction < 0.0)));
        // A near wall mixes in what arrives from the cell behind; a far one, what this cell sent there.
        let near = q < 0.5;
        let behind = read_along(i, slot_along(opposite_of(i), site, is_odd() == near));
        var back = sent + select(1.0 - 0.5 / q, 1.0 - 2.0 * q, near) * (behind - sent);
        {% if bodies_start %}
        back -= 6.0 * weight_of(i) * dot(vec3f(step_of(i)), wall) * select(0.5 / q, 1.0, near);
        {% endif %}
        {% if wall_function %}
        back += corrections[next];
        {% endif %}
        {% if refill == "AtWalls" %}
        back += weight_of(i) * feedback.refill;
        {% endif %}
        write_along(i, slot_along(i, site, is_odd()), back);
        force += vec3f(step_of(i)) * (sent + back);
        next += 1u;
    }
    cells[n].forces[part.odd] = array(force.x, force.y, force.z);
}
