// Entropic multi-relaxation collision (Karlin, Boesch and Chikatamarla 2014). The shear part of the
// non-equilibrium relaxes with the viscosity, and the rest at the rate that leaves the most entropy.
{% include "solvers/lbm/collision/hermite.wgsl" %}
{% set parts = {
    "m200": "t.diagonal.x", "m020": "t.diagonal.y", "m002": "t.diagonal.z", "m011": "t.off.x", "m101": "t.off.y", "m110": "t.off.z"
} %}

// The populations whose only non-zero plain moments are `t`.
fn shear_part(t: Tensor) -> Populations {
    {% for name in lattice.order_names %}
    let {{ name }} = {{ parts[name]|default("0.0") }};
    {% endfor %}
    return Populations({% for d in lattice.directions %}{{ combine(d.from_even, lattice.order_names) }}, {% endfor %});
}

fn collide(f: Populations, m: Moments) -> Populations {
    let t = stress(f, m);
    let kept = 1.0 - 1.0 / (0.5 + tau_minus_half(t, m));
    let shear = shear_part(t);
    var out = equilibrium(m);
    var rest = off_equilibrium(f, m);
    // The products shear.rest, rest.rest and shear.shear, each weighted by 1 / feq.
    var products = vec3f();
    {% for d in lattice.directions %}
    rest[{{ d.i }}] -= shear[{{ d.i }}];
    products += vec3f(shear[{{ d.i }}] * rest[{{ d.i }}], rest[{{ d.i }}] * rest[{{ d.i }}], shear[{{ d.i }}] * shear[{{ d.i }}]) / ({{ d.weight }} + out[{{ d.i }}]);
    {% endfor %}
    // Where the rest is only rounding, its direction means nothing and it is dropped.
    let kept_rest = -kept * products.x / (products.y + 1e-4 * products.z + 1e-36);
    {% for d in lattice.directions %}
    out[{{ d.i }}] += kept * shear[{{ d.i }}] + kept_rest * rest[{{ d.i }}];
    {% endfor %}
    return out;
}

// The relaxation times of the even and the odd moments above the stress, as far as they depend on the viscosity.
fn higher_times(tau_viscous: f32) -> vec2f {
    return vec2f(1.0);
}
