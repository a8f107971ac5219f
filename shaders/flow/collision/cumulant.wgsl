// Cumulant collision (Geier et al. 2015), with the trace and every cumulant above second order relaxed at rate 1.
{% include "flow/collision/central.wgsl" %}

fn collide(f: Populations, m: Moments) -> Populations {
    let second = second_order(to_central(f, m));
    let shear = traceless(second);
    let rate = 1.0 / (0.5 + tau_excess(shear, m));

    // The lattice has no third moment along an axis, which makes the viscosity depend on the speed.
    // The stress gives du/dx, dv/dy and dw/dz, and with them what is missing.
    let stretch = -1.5 * (rate * shear.diagonal + (second.diagonal - shear.diagonal));
    let missing = Tensor(-3.0 * m.velocity * m.velocity * stretch, vec3f());
    let missing_shear = traceless(missing).diagonal;
    let d = (1.0 - rate) * shear.diagonal + (1.0 - 0.5 * rate) * missing_shear + 0.5 * (missing.diagonal - missing_shear);
    let o = (1.0 - rate) * shear.off;

    // With no higher cumulants the distribution is a Gaussian, whose moments follow from the second ones.
    var h: Central;
    set_second_order(&h, Tensor(d, o));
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
