// Multiple-relaxation-time collision: the basis of Lallemand and Luo 2000 on D2Q9, and the one that is
// orthogonal under the weights on D3Q19 (Conrad 2015). Conserved moments have no non-equilibrium, and no row.
{% include "solvers/lbm/collision/two_rates.wgsl" %}
{% set flat = lattice.dimensions == 2 %}
{% set kinds = ["shear"] * 2 + ["bulk", "even"] + ["odd"] * 2 if flat else ["shear"] * 5 + ["bulk"] + ["even"] * 3 + ["odd"] * 6 %}
{% set table = namespace(rows=[], weights=[], names=[]) %}
{% for d in lattice.directions %}
{% set x, y, z = d.c %}
{% set q = x * x + y * y + z * z %}
{% set row = [x * x - y * y, x * y, 3 * q - 4, 4.5 * q * q - 10.5 * q + 4, (3 * q - 5) * x, (3 * q - 5) * y] if flat else [
    3 * x * x - q, y * y - z * z, x * y, y * z, x * z,
    q - 1,
    3 * q * q - 6 * q + 1, (2 * q - 3) * (3 * x * x - q), (2 * q - 3) * (y * y - z * z),
    (3 * q - 5) * x, (3 * q - 5) * y, (3 * q - 5) * z, (y * y - z * z) * x, (z * z - x * x) * y, (x * x - y * y) * z,
] %}
{% set table.rows = (table.rows + [row])|list %}
{% set table.weights = (table.weights + [1 if flat else d.weight])|list %}
{% set table.names = (table.names + ["off[" ~ d.i ~ "]"])|list %}
{% endfor %}

fn collide(f: Populations, m: Moments) -> Populations {
    let shear_rate = 1.0 / (0.5 + tau_minus_half(stress(f, m), m));
    let off = off_equilibrium(f, m);
    var out = equilibrium(m);
    {% for kind in kinds %}
    {% set k = loop.index0 %}
    {% if kind == "shear" or rates[kind] != 1 %}
    {
        const NORM = 0.0{% for row in table.rows %} + {{ table.weights[loop.index0] * row[k] * row[k] }}{% endfor %};
        let kept = (1.0 - {{ "shear_rate" if kind == "shear" else rates[kind] }}) / NORM
            * {{ combine(table.rows|map(attribute=k)|list, table.names) }};
        {% for row in table.rows %}
        {% if row[k] %}
        out[{{ loop.index0 }}] += {{ table.weights[loop.index0] * row[k] * 1.0 }} * kept;
        {% endif %}
        {% endfor %}
    }
    {% endif %}
    {% endfor %}
    return out;
}

// The relaxation times of the even and the odd moments above the stress, as far as they depend on the viscosity.
fn higher_times(tau_viscous: f32) -> vec2f {
    return vec2f(1.0);
}
