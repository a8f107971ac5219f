// Populations from density, velocity and shear stress, as a Hermite series to the highest order that the
// lattice holds (Malaspinas 2015).
{% set axes = range(3) %}
{# The name of the moment with powers `n`, each of the listed axes lowered once. #}
{% macro lower(n, lowered) %}{% for a in axes %}{{ n[a] - lowered|select("eq", a)|list|length }}{% endfor %}{% endmacro %}

fn rebuild(m: Moments, shear: Tensor) -> Populations {
    // Hermite coefficients: density u^n at equilibrium, plus half of shear : d2(u^n)/du2.
    let u000 = 1.0;
    var m000 = m.delta_rho;
    {% for n in lattice.orders[1:] %}
    {% set name = n|join %}
    {% set first = (0 if n[0] else 1 if n[1] else 2) %}
    let u{{ name }} = u{{ lower(n, [first]) }} * m.velocity[{{ first }}];
    var m{{ name }} = m.momentum[{{ first }}] * u{{ lower(n, [first]) }}
        {%- for a in axes if n[a] == 2 %} + shear.diagonal[{{ a }}] * u{{ lower(n, [a, a]) }}{% endfor %}
        {%- for a, b in [[1, 2], [0, 2], [0, 1]] if n[a] and n[b] %} + {{ n[a] * n[b] }}.0 * shear.off[{{ 3 - a - b }}] * u{{ lower(n, [a, b]) }}{% endfor %};
    {% endfor %}
    {% if forced %}
    // Regularising drops the -F/2 in the first moment of f - feq, so the source enters with the factor 1/2,
    // not with Guo's 1 - rate/2 as Kashyap et al. 2025 print it.
    let work = outer(m.velocity, m.force);
    {% for a in range(lattice.dimensions) %}
    m{{ ["100", "010", "001"][a] }} += 0.5 * m.force[{{ a }}];
    m{{ ["200", "020", "002"][a] }} += work.diagonal[{{ a }}];
    {% endfor %}
    {% for name in ["011", "101", "110"] %}
    {% if lattice.dimensions == 3 or loop.last %}
    m{{ name }} += work.off[{{ loop.index0 }}];
    {% endif %}
    {% endfor %}
    {% endif %}
    // To plain moments, by c^2 = H2(c) + 1/3 along each axis.
    {% for a in axes %}
    {% for n in lattice.orders if n[a] == 2 %}
    m{{ n|join }} += m{{ lower(n, [a, a]) }} * (1.0 / 3.0);
    {% endfor %}
    {% endfor %}
    var f: Populations;
    f[0] = {{ combine(lattice.directions[0].from_even, lattice.order_names) }};
    {% for d in lattice.pairs %}
    {
        let even = {{ combine(d.from_even, lattice.order_names) }};
        let odd = {{ combine(d.from_odd, lattice.order_names) }};
        f[{{ d.i }}] = even + odd;
        f[{{ d.opposite }}] = even - odd;
    }
    {% endfor %}
    return f;
}

fn equilibrium(m: Moments) -> Populations {
    return rebuild(m, Tensor());
}
