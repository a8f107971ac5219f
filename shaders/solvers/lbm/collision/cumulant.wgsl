// Cumulant collision (Geier et al. 2015), with the trace and every cumulant above second order relaxed at rate 1.
// With a `limiter`, those of third order relax as in Geier et al. 2017 instead.
{% include "solvers/lbm/collision/central.wgsl" %}

{% if cumulant_limiter %}
// What a collision leaves of third cumulants. The limiter moves the rate towards 1 as they grow.
fn limited(cumulants: vec3f, rate: f32) -> vec3f {
    return cumulants * (1.0 - rate) * {{ cumulant_limiter }} / (abs(cumulants) + {{ cumulant_limiter }});
}

// The rates that cancel the leading error of diffusion, for a shear rate of w and a bulk rate of 1.
fn relax_third_order(h: ptr<function, Central>, before: Central, w: f32) {
    let sum_rate = 8.0 * (w - 2.0) * (1.0 + 2.0 * w) / (7.0 * w * w - 14.0 * w - 8.0);
    let difference_rate = 8.0 * (w - 2.0) * (4.0 * w - 7.0) / (9.0 * w * w - 50.0 * w + 56.0);
    let mixed_rate = 24.0 * (w - 2.0) * (3.0 * w * w - 7.0 * w - 2.0) / (((29.0 * w - 130.0) * w + 152.0) * w + 48.0);
    // C120, C210 and C201, and their twins C102, C012 and C021.
    let first = vec3f(before[7], before[5], before[11]);
    let twin = vec3f(before[19], before[21], before[15]);
    let sum = limited(first + twin, sum_rate);
    // This rate has a pole at w = 14/9, and is negative from there to 7/4.
    let difference = limited(first - twin, select(1.0, difference_rate, w > 1.75));
    {% for n, m in [[7, 19], [5, 21], [11, 15]] %}
    h[{{ n }}] = 0.5 * (sum[{{ loop.index0 }}] + difference[{{ loop.index0 }}]);
    h[{{ m }}] = 0.5 * (sum[{{ loop.index0 }}] - difference[{{ loop.index0 }}]);
    {% endfor %}
    h[13] = limited(vec3f(before[13]), mixed_rate).x;
}

{% endif %}
fn collide(f: Populations, m: Moments) -> Populations {
    let before = to_central(f, m);
    let second = relax_second_order(second_order(before), m, 1.0);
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
    {% if cumulant_limiter %}
    relax_third_order(&h, before, 1.0 / (0.5 + tau_minus_half(traceless(second_order(before)), m)));
    {% endif %}
    return from_central(h, m);
}
