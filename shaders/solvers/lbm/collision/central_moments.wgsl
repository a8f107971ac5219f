// Central-moment collision (Li et al. 2020), with a relaxation rate for each order.
{% include "solvers/lbm/collision/central.wgsl" %}
{% set size = lattice.directions|length %}
{% macro order(n) %}{{ n % 3 + n // 3 % 3 + n // 9 }}{% endmacro %}

// Between Hermite and plain central moments, by c^2 = H2(c) + 1/3. The conserved ones cancel, and are left out.
{% macro convert(sign) %}
    {% for axis in range(lattice.dimensions) %}
    {% for n in range(size) if n // 3 ** axis % 3 == 2 and order(n)|int >= 4 %}
    h[{{ n }}] {{ sign }}= h[{{ n - 2 * 3 ** axis }}] * (1.0 / 3.0);
    {% endfor %}
    {% endfor %}
{% endmacro %}

// The share of a moment that a collision with this viscosity keeps.
fn kept(viscosity: f32) -> f32 {
    return 1.0 - 1.0 / (3.0 * viscosity + 0.5);
}

// The viscosities of orders 3 to 6. The trace takes that of order 3: a rate far from theirs is unstable.
fn high_order_viscosities(f: Populations, m: Moments) -> vec4f {
    {% if high_order == "Adaptive" %}
    // The authors' linear fit turns negative where the fluid is fast, so it has a floor.
    let fit = 0.0087 + 0.0003 * (1.0 + m.delta_rho) / feedback.mean_density + 0.00016 * flux_norm(f, m) / feedback.mean_flux
        - 0.00775 * length(m.momentum) / max(feedback.mean_momentum, 1e-30);
    return vec4f(max(fit, 0.001));
    {% elif high_order == "Fixed" %}
    return vec4f(0.005, 0.007, 0.009, 0.01);
    {% else %}
    return vec4f(1.0 / 6.0);
    {% endif %}
}

fn collide(f: Populations, m: Moments) -> Populations {
    var h = to_central(f, m);
    let viscosities = high_order_viscosities(f, m);
{{ convert("+") }}
    set_second_order(&h, relax_second_order(second_order(h), m, 1.0 - kept(viscosities[0])));
    {% for n in range(size) if order(n)|int >= 3 %}
    h[{{ n }}] *= kept(viscosities[{{ order(n)|int - 3 }}]);
    {% endfor %}
{{ convert("-") }}
    return from_central(h, m);
}

// The relaxation times of the even and the odd moments above the stress, as far as they depend on the viscosity.
fn higher_times(tau_viscous: f32) -> vec2f {
    return vec2f(1.0);
}
