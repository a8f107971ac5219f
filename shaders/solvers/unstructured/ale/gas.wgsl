// The double-distribution model of Bhadauria et al. 2021: f carries mass and momentum, and g twice the total energy. A tensor is xx, yy, xy.
{% macro sum(set, powers) -%}
({% for d in lattice.directions if d.c[0] ** powers[0] * d.c[1] ** powers[1] != 0 %}{{ " - " if d.c[0] ** powers[0] * d.c[1] ** powers[1] < 0 else " + " if not loop.first else "" }}{{ set }}[{{ d.i }}]{% endfor %})
{%- endmacro %}

fn heat_capacity() -> f32 {
    return 1.0 / (setup.gamma - 1.0);
}

fn energy_of(gas: Gas) -> f32 {
    return heat_capacity() * gas.w + 0.5 * dot(gas.yz, gas.yz);
}

fn delta_of(f: Populations, g: Populations) -> Gas {
    let density = {{ sum("f", [0, 0]) }};
    let velocity = (vec2f({{ sum("f", [1, 0]) }}, {{ sum("f", [0, 1]) }}) - density * setup.stream.yz) / (1.0 + density);
    {% if thermal %}
    let energy = (0.5 * {{ sum("g", [0, 0]) }} - density * energy_of(setup.stream)) / (1.0 + density);
    return Gas(density, velocity, (energy - dot(velocity, setup.stream.yz + 0.5 * velocity)) / heat_capacity());
    {% else %}
    return Gas(density, velocity, 0.0);
    {% endif %}
}

fn viscosity_of(gas: Gas) -> f32 {
    return setup.viscosity{{ " * gas.x" if kinematic else "" }};
}

// The relaxation times of the stress and of the heat flux (eq. 37).
fn relaxation_times(gas: Gas) -> vec2f {
    return 0.5 + viscosity_of(gas) / (gas.x * gas.w) * vec2f(1.0, 1.0 / setup.prandtl);
}

// The three populations along an axis that have these first and second moments, and no mass.
fn spread(first: f32, second: f32) -> vec3f {
    return vec3f(0.5 * (second - first), -second, 0.5 * (second + first));
}

// The product-form equilibrium (eqs. 21 to 24), less the free stream's. `extra` adds to the second moments of a unit of mass.
fn f_equilibrium(delta: Gas, extra: vec2f) -> Populations {
    let u = setup.stream.yz;
    let increment = delta.yz * (2.0 * u + delta.yz) + delta.w + extra;
    let stream_factors = mat2x3f(spread(u.x, u.x * u.x + setup.stream.w), spread(u.y, u.y * u.y + setup.stream.w)) + mat2x3f(0, 1, 0, 0, 1, 0);
    let change = mat2x3f(spread(delta.y, increment.x), spread(delta.z, increment.y));
    let whole = stream_factors + change;
    let across = delta.x * whole[0] + change[0];
    return Populations(
        {% for d in lattice.directions %}
        across[{{ d.c[0] + 1 }}] * whole[1][{{ d.c[1] + 1 }}] + stream_factors[0][{{ d.c[0] + 1 }}] * change[1][{{ d.c[1] + 1 }}],
        {% endfor %}
    );
}

// Grad's approximation: populations with this sum and this flux, whose second moment is `rest` above the sum times the temperature
// (eqs. 25, 26 and 32; the paper's lack a factor 2 on the energy).
fn grad(total: f32, flux: vec2f, rest: vec3f, temperature: f32) -> Populations {
    let weights = vec2f(1.0 - temperature, 0.5 * temperature);
    let q = flux / temperature;
    let r = rest / (2.0 * temperature * temperature);
    let even = total - temperature * (r.x + r.y);
    let correction = rest.xy * (1.0 - 3.0 * temperature) / (2.0 * temperature);
    var out: Populations;
    {% for d in lattice.directions %}
    {% set x, y = d.c[0], d.c[1] %}
    out[{{ d.i }}] = weights[{{ x * x }}] * weights[{{ y * y }}] * (even + {{ combine([x, y, x * x, y * y, 2 * x * y], ["q.x", "q.y", "r.x", "r.y", "r.z"]) }})
        + {{ combine([1, 1] if d.i == 0 else [-0.5 * x * x * (1 - y * y), -0.5 * y * y * (1 - x * x)], ["correction.x", "correction.y"]) }};
    {% endfor %}
    return out;
}

fn whole_g_equilibrium(gas: Gas) -> Populations {
    let energy = energy_of(gas);
    let u = gas.yz;
    let rest = (energy + 2.0 * gas.w) * vec3f(u * u, u.x * u.y) + vec3f(vec2f(gas.w * gas.w), 0.0);
    return grad(2.0 * gas.x * energy, 2.0 * gas.x * (energy + gas.w) * u, 2.0 * gas.x * rest, gas.w);
}

// The equilibrium of g, less the free stream's. The rest population comes from the balance, which keeps rounding out of the energy.
fn g_equilibrium(delta: Gas) -> Populations {
    let local = whole_g_equilibrium(setup.stream + delta);
    let stream = whole_g_equilibrium(setup.stream);
    let increment = heat_capacity() * delta.w + dot(delta.yz, setup.stream.yz + 0.5 * delta.yz);
    var out: Populations;
    out[0] = 2.0 * (delta.x * energy_of(setup.stream) + (1.0 + delta.x) * increment);
    {% for i in range(1, population_count) %}
    out[{{ i }}] = local[{{ i }}] - stream[{{ i }}];
    out[0] -= out[{{ i }}];
    {% endfor %}
    return out;
}

// The defect of the lattice's diagonal third moments: the derivative of rho u (1 - 3 T - u^2) along each axis.
fn defect_of(gas: Gas, d: mat2x4f) -> vec2f {
    {% if thermal %}
    let u = gas.yz;
    let deviation = 1.0 - 3.0 * gas.w - u * u;
    return vec2f(d[0].x, d[1].x) * u * deviation + gas.x * (vec2f(d[0].y, d[1].z) * (deviation - 2.0 * u * u) - 3.0 * u * vec2f(d[0].w, d[1].w));
    {% else %}
    return vec2f();
    {% endif %}
}

// The viscous stress over the viscosity (eq. 36).
fn strain_of(d: mat2x4f) -> vec3f {
    return vec3f(2.0 * vec2f(d[0].y, d[1].z) - (setup.gamma - 1.0) * (d[0].y + d[1].z), d[0].z + d[1].y);
}

fn times(tensor: vec3f, v: vec2f) -> vec2f {
    return tensor.xy * v + tensor.z * v.yx;
}

// The collision of f (eq. 15). The defect is taken out through the equilibrium, which needs only first derivatives.
fn f_collided(f: Populations, delta: Gas, defect: vec2f) -> Populations {
    let gas = setup.stream + delta;
    let time = relaxation_times(gas).x;
    let equilibrium = f_equilibrium(delta, (time - 0.5) * defect / gas.x);
    return Populations({% for i in range(population_count) %}f[{{ i }}] + (equilibrium[{{ i }}] - f[{{ i }}]) / time, {% endfor %});
}

// The collision of g (eq. 16), with the viscous heating that a Prandtl number other than 1 needs.
fn g_collided(g: Populations, equilibrium: Populations, f: Populations, delta: Gas, defect: vec2f) -> Populations {
    let gas = setup.stream + delta;
    let rates = 1.0 / relaxation_times(gas);
    let f_eq = f_equilibrium(delta, vec2f());
    let f_neq = Populations({% for i in range(population_count) %}f[{{ i }}] - f_eq[{{ i }}], {% endfor %});
    let stress = vec3f({{ sum("f_neq", [2, 0]) }}, {{ sum("f_neq", [0, 2]) }}, {{ sum("f_neq", [1, 1]) }}) + vec3f(0.5 * defect, 0.0);
    let work = grad(0.0, 2.0 * (rates.y - rates.x) * times(stress, gas.yz), vec3f(), gas.w);
    return Populations({% for i in range(population_count) %}g[{{ i }}] + rates.y * (equilibrium[{{ i }}] - g[{{ i }}]) + work[{{ i }}], {% endfor %});
}
