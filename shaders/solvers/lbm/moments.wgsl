// Density, velocity and stress from populations, wherever those are stored.
struct Viscosity {
    // What is added to the fluid's own.
    added: f32,
    // l^2 in the eddy viscosity l^2 sqrt(2 S:S).
    squared_mixing_length: f32,
    {% if hooks.moments %}
    // What `stress` gives. If a module defines the moments, the populations alone do not tell it.
    shear: Tensor,
    {% endif %}
}

struct Moments {
    // The sum of the populations less 1, which is three times the pressure.
    delta_rho: f32,
    // The density that carries momentum.
    density: f32,
    // Both hold half of this step's force (Guo et al. 2002).
    momentum: vec3f,
    velocity: vec3f,
    force: vec3f,
    viscosity: Viscosity,
}

// A symmetric tensor: xx, yy, zz and then yz, xz, xy.
struct Tensor {
    diagonal: vec3f,
    off: vec3f,
}

// The symmetric part of the outer product.
fn outer(a: vec3f, b: vec3f) -> Tensor {
    return Tensor(a * b, 0.5 * (a.yxx * b.zzy + a.zzy * b.yxx));
}

fn symmetric(g: mat3x3f) -> Tensor {
    return Tensor(vec3f(g[0].x, g[1].y, g[2].z), 0.5 * vec3f(g[1].z + g[2].y, g[0].z + g[2].x, g[0].y + g[1].x));
}

fn times(t: Tensor, v: vec3f) -> vec3f {
    return t.diagonal * v + t.off.zzy * v.yxx + t.off.yxx * v.zzy;
}

fn plus(a: Tensor, factor: f32, b: Tensor) -> Tensor {
    return Tensor(a.diagonal + factor * b.diagonal, a.off + factor * b.off);
}

fn norm(t: Tensor) -> f32 {
    return sqrt(dot(t.diagonal, t.diagonal) + 2.0 * dot(t.off, t.off));
}

fn traceless(t: Tensor) -> Tensor {
    let mean = (t.diagonal.x + t.diagonal.y + t.diagonal.z) * {{ 1 / lattice.dimensions }};
    return Tensor(t.diagonal - vec3f(mean, mean, {{ "mean" if lattice.dimensions == 3 else "0.0" }}), t.off);
}

fn momentum_density(delta_rho: f32) -> f32 {
    return 1.0{% if compressible %} + delta_rho{% endif %};
}

// Sums and differences of opposite populations. Every even moment is made of the first, every odd one of the second.
{% macro pair_up() %}
    {% for d in lattice.pairs %}
    let even{{ d.i }} = f[{{ d.i }}] + f[{{ d.opposite }}];
    let odd{{ d.i }} = f[{{ d.i }}] - f[{{ d.opposite }}];
    {% endfor %}
{% endmacro %}
{% macro moment(powers) %}{{ combine(lattice.pair_powers[powers], lattice.pair_names[powers]) }}{% endmacro %}

fn moments_without_force(f: Populations) -> Moments {
{{ pair_up() }}
    let delta_rho = f[0] + {{ moment("000") }};
    let momentum = vec3f({{ moment("100") }}, {{ moment("010") }}, {{ moment("001") }});
    return Moments(delta_rho, momentum_density(delta_rho), momentum, momentum * (1.0 / momentum_density(delta_rho)), vec3f(), Viscosity());
}

// The traceless non-equilibrium part of the second moment: -2 density tau / 3 times the strain rate.
fn stress(f: Populations, m: Moments) -> Tensor {
    return {{ "m.viscosity.shear" if hooks.moments else "stress_of(f, m)" }};
}

fn stress_of(f: Populations, m: Moments) -> Tensor {
{{ pair_up() }}
    var t = Tensor(
        vec3f({{ moment("200") }}, {{ moment("020") }}, {{ moment("002") }}) - m.momentum * m.velocity,
        vec3f({{ moment("011") }}, {{ moment("101") }}, {{ moment("110") }}) - m.momentum.yxx * m.velocity.zzy,
    );
    {% if forced %}
    let work = outer(m.velocity, m.force);
    t = Tensor(t.diagonal + work.diagonal, t.off + work.off);
    {% endif %}
    return traceless(t);
}

// The size of the whole second moment.
fn flux_norm(f: Populations, m: Moments) -> f32 {
{{ pair_up() }}
    let diagonal = vec3f({{ moment("200") }}, {{ moment("020") }}, {{ moment("002") }});
    let at_rest = vec3f(1.0, 1.0, {{ lattice.dimensions - 2 }}.0) / 3.0;
    return norm(Tensor(diagonal + at_rest, vec3f({{ moment("011") }}, {{ moment("101") }}, {{ moment("110") }})));
}

// The moments of a fluid in a given state, with no force.
fn state(delta_rho: f32, velocity: vec3f) -> Moments {
    return Moments(delta_rho, momentum_density(delta_rho), momentum_density(delta_rho) * velocity, velocity, vec3f(), Viscosity());
}
