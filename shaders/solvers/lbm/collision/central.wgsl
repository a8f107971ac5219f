// Hermite moments about the fluid's velocity, one axis at a time. Entry x + 3y + 9z has the orders x, y and z.
// At equilibrium all but the first are zero, and a force changes only those of first order.
{% include "solvers/lbm/collision/hermite.wgsl" %}
{% set size = lattice.directions|length %}
{% set axes = range(lattice.dimensions)|list %}
alias Central = array<f32, {{ size }}>;

{# The weights that were left out of the stored populations, on the line along `axis` that starts at `n`. #}
{% macro left_out(n, axis) -%}
{% if n % 3 ** axis == 0 %} + unstored{% for later in axes if later > axis %} * {{ 2 / 3 if n // 3 ** later % 3 == 1 else 1 / 6 }}{% endfor %}{% endif %}
{%- endmacro %}

fn to_central(f: Populations, m: Moments) -> Central {
    let unstored = {{ "1.0" if compressible else "1.0 - m.delta_rho" }};
    var h = Central({% for i in lattice.cube %}f[{{ i }}], {% endfor %});
    {% for axis in axes %}
    {% for n in range(size) if n // 3 ** axis % 3 == 0 %}
    {% set low, mid, high = [n, n + 3 ** axis, n + 2 * 3 ** axis] %}
    {
        let outer = h[{{ high }}] + h[{{ low }}];
        let odd = h[{{ high }}] - h[{{ low }}];
        h[{{ low }}] = outer + h[{{ mid }}];
        h[{{ mid }}] = odd - m.velocity[{{ axis }}] * (h[{{ low }}]{{ left_out(n, axis) }});
        h[{{ high }}] = outer - h[{{ low }}] * (1.0 / 3.0) - m.velocity[{{ axis }}] * (odd + h[{{ mid }}]);
    }
    {% endfor %}
    {% endfor %}
    return h;
}

// The populations with these moments of second order and above, and with the mass and momentum after collision.
fn from_central(higher: Central, m: Moments) -> Populations {
    let unstored = {{ "1.0" if compressible else "1.0 - m.delta_rho" }};
    var h = higher;
    h[0] = m.delta_rho;
    {% for axis in axes %}
    h[{{ 3 ** axis }}] = 0.5 * m.force[{{ axis }}];
    {% endfor %}
    {% for axis in axes|reverse %}
    {% for n in range(size) if n // 3 ** axis % 3 == 0 %}
    {% set low, mid, high = [n, n + 3 ** axis, n + 2 * 3 ** axis] %}
    {
        let odd = h[{{ mid }}] + m.velocity[{{ axis }}] * (h[{{ low }}]{{ left_out(n, axis) }});
        let outer = h[{{ high }}] + h[{{ low }}] * (1.0 / 3.0) + m.velocity[{{ axis }}] * (odd + h[{{ mid }}]);
        h[{{ mid }}] = h[{{ low }}] - outer;
        h[{{ low }}] = 0.5 * (outer - odd);
        h[{{ high }}] = 0.5 * (outer + odd);
    }
    {% endfor %}
    {% endfor %}
    var f: Populations;
    {% for i in lattice.cube %}
    f[{{ i }}] = h[{{ loop.index0 }}];
    {% endfor %}
    return f;
}

{% if lattice.dimensions == 3 %}
fn second_order(h: Central) -> Tensor {
    return Tensor(vec3f(h[2], h[6], h[18]), vec3f(h[12], h[10], h[4]));
}

fn set_second_order(h: ptr<function, Central>, t: Tensor) {
    h[2] = t.diagonal.x; h[6] = t.diagonal.y; h[18] = t.diagonal.z;
    h[12] = t.off.x; h[10] = t.off.y; h[4] = t.off.z;
}
{% else %}
fn second_order(h: Central) -> Tensor {
    return Tensor(vec3f(h[2], h[6], 0.0), vec3f(0.0, 0.0, h[4]));
}

fn set_second_order(h: ptr<function, Central>, t: Tensor) {
    h[2] = t.diagonal.x; h[6] = t.diagonal.y; h[4] = t.off.z;
}
{% endif %}

// Relaxes the second moments. The lattice has no third moment along an axis, which would make the viscosity
// depend on the speed; the stress gives du/dx, dv/dy and dw/dz, and with them what is missing (Geier et al. 2015).
fn relax_second_order(second: Tensor, m: Moments, trace_rate: f32) -> Tensor {
    let shear = traceless(second);
    let trace = second.diagonal - shear.diagonal;
    let rate = 1.0 / (0.5 + tau_minus_half(shear, m));
    let missing = 4.5 * m.velocity * m.velocity * (rate * shear.diagonal + trace_rate * trace);
    let missing_shear = traceless(Tensor(missing, vec3f())).diagonal;
    let added = (1.0 - 0.5 * rate) * missing_shear + (1.0 - 0.5 * trace_rate) * (missing - missing_shear);
    return Tensor((1.0 - rate) * shear.diagonal + (1.0 - trace_rate) * trace + added, (1.0 - rate) * shear.off);
}
