// Cumulant collision (Geier et al. 2015), with the trace and every cumulant above second order relaxed at rate 1.
{% include "flow/collision/central.wgsl" %}

fn collide(f: Populations, m: Moments) -> Populations {
    let second = relax_second_order(second_order(to_central(f, m)), m, 1.0);
    let d = second.diagonal;
    let o = second.off;

    // With no higher cumulants the distribution is a Gaussian, whose moments follow from the second ones.
    var h: Central;
    set_second_order(&h, second);
    let per_density = 1.0 / m.density;
    h[8] = (d.x * d.y + 2.0 * o.z * o.z) * per_density;
    {% if lattice.dimensions == 3 %}
    h[20] = (d.x * d.z + 2.0 * o.y * o.y) * per_density;
    h[24] = (d.y * d.z + 2.0 * o.x * o.x) * per_density;
    h[14] = (d.x * o.x + 2.0 * o.y * o.z) * per_density;
    h[16] = (d.y * o.y + 2.0 * o.x * o.z) * per_density;
    h[22] = (d.z * o.z + 2.0 * o.x * o.y) * per_density;
    h[26] = (d.x * d.y * d.z + 2.0 * dot(d, o * o) + 8.0 * o.x * o.y * o.z) * per_density * per_density;
    {% endif %}
    return from_central(h, m);
}
