// Advection and diffusion of scalars, each on its own populations (Wilde et al. 2023). A value is less the scalar's
// reference. The populations add up to the density times the value, and carry it with the momentum, so a scalar
// that is uniform stays so while the pressure changes.
{% from "solvers/lbm/macros.wgsl" import along, vector %}
{% include "common/scalar_source.wgsl" %}
{% set scalars = scalar_transport.scalars %}
{% set scalar_stencil = scalar_transport.stencil %}
{% set scalar_collision = scalar_transport.collision %}
{% set buoyant = scalars|selectattr("expansion")|list %}
alias ScalarPdfs = array<f32, {{ scalar_stencil.directions|length }}>;
// The second moment of the weights.
const CS2 = {{ scalar_stencil.squared_sound_speed }};

struct Scalar {
    // It holds half of this step's source.
    value: f32,
    source: f32,
}

fn zeroth_moment(g: ScalarPdfs) -> f32 {
    return g[0]{% for d in scalar_stencil.pairs %} + (g[{{ d.i }}] + g[{{ d.opposite }}]){% endfor %};
}

fn flux_of(g: ScalarPdfs) -> vec3f {
    {% for d in scalar_stencil.pairs %}
    let odd{{ d.i }} = g[{{ d.i }}] - g[{{ d.opposite }}];
    {% endfor %}
    return vec3f({% for axis in range(3) %}0.0{% for d in scalar_stencil.pairs if d.c[axis] %} {{ "+" if d.c[axis] > 0 else "-" }} odd{{ d.i }}{% endfor %}, {% endfor %});
}

// The even part of the equilibrium along `c`, over the weight and the value.
fn even_share(c: vec3f, momentum: vec3f, velocity: vec3f) -> f32 {
    return 1.0 + (0.5 / CS2) * (dot(c, momentum) * dot(c, velocity) * (1.0 / CS2) - dot(momentum, velocity));
}

// `tau_viscous` is the relaxation time of the flux, less 1/2.
fn relax_scalar(g: ScalarPdfs, s: Scalar, m: Moments, tau_viscous: f32) -> ScalarPdfs {
    let odd_rate = 1.0 / (0.5 + tau_viscous);
    {% if scalar_collision == "Bgk" %}
    let even_rate = odd_rate;
    {% else %}
    // Recursive regularisation: of what is not at equilibrium, the flux outlives a step, and so does the part of the
    // second moment that the fluid carries with it. Without that part, a stream is unstable at a high Peclet number.
    let flux = flux_of(g) - s.value * m.momentum;
    // The rest goes at once, unless the diffusivity is so high that a product of 1/6 is more accurate.
    let even_rate = 1.0 / (0.5 + min(0.5, (1.0 / 6.0) / tau_viscous));
    {% endif %}
    var out: ScalarPdfs;
    var moving = 0.0;
    {% for d in scalar_stencil.pairs %}
    {
        var even = 0.5 * (g[{{ d.i }}] + g[{{ d.opposite }}]);
        var odd = 0.5 * (g[{{ d.i }}] - g[{{ d.opposite }}]);
        let f_eq = {{ d.weight }} * s.value * even_share({{ vector(d) }}, m.momentum, m.velocity);
        even += even_rate * (f_eq - even) + (1.0 - 0.5 * even_rate) * {{ d.weight }} * s.source;
        let drift = {{ d.weight / scalar_stencil.squared_sound_speed }} * s.value * {{ along(d, "m.momentum") }};
        {% if scalar_collision == "Bgk" %}
        odd += odd_rate * (drift - odd);
        {% else %}
        let carried = {{ along(d, "m.velocity") }} * {{ along(d, "flux") }} * (1.0 / CS2) - dot(m.velocity, flux);
        even += (even_rate - odd_rate) * {{ d.weight / scalar_stencil.squared_sound_speed }} * carried;
        odd = drift + (1.0 - odd_rate) * {{ d.weight / scalar_stencil.squared_sound_speed }} * {{ along(d, "flux") }};
        {% endif %}
        out[{{ d.i }}] = even + odd;
        out[{{ d.opposite }}] = even - odd;
        moving += even;
    }
    {% endfor %}
    out[0] = zeroth_moment(g) + s.source - 2.0 * moving;
    return out;
}

// The change of the value per cell, from the flux that is not at equilibrium.
fn gradient_of(g: ScalarPdfs, s: Scalar, m: Moments, tau_viscous: f32) -> vec3f {
    return (s.value * m.momentum - flux_of(g)) / (CS2 * (0.5 + tau_viscous));
}

fn rebuild_scalar(s: Scalar, gradient: vec3f, m: Moments, tau_viscous: f32) -> ScalarPdfs {
    let flux = s.value * m.momentum * (1.0 / CS2) - (0.5 + tau_viscous) * gradient;
    var g: ScalarPdfs;
    {% for d in scalar_stencil.pairs %}
    {
        let even = {{ d.weight }} * (s.value * even_share({{ vector(d) }}, m.momentum, m.velocity) - 0.5 * s.source);
        g[{{ d.i }}] = even + {{ d.weight }} * {{ along(d, "flux") }};
        g[{{ d.opposite }}] = even - {{ d.weight }} * {{ along(d, "flux") }};
    }
    {% endfor %}
    g[0] = (1.0 + m.delta_rho) * s.value - 0.5 * s.source - zeroth_moment(g);
    return g;
}

{% for s in scalars %}
// Its populations before their next collision.
fn scalar_pdfs_{{ s.n }}(site: Site) -> ScalarPdfs {
    return ScalarPdfs({% for d in scalar_stencil.directions %}incoming_opposite_{{ s.first + d.opposite }}(site), {% endfor %});
}

// `eddies` is the part of the flow's relaxation time that is not the fluid's own.
fn diffusion_{{ s.n }}(eddies: f32) -> f32 {
    return ({{ s.diffusivity }} * units.speed / units.cell + eddies * {{ 1 / 3 / s.turbulent_prandtl }}) * (1.0 / CS2);
}

// A front that is too steep for the grid would ring, so it diffuses at least this much. Where a cell spans the scalar's
// whole range, that is a Peclet number of 4; it fades with the square of the cell. Only the slope along the stream
// counts, since the layer on a wall is steep across it and does not ring.
fn mixing_{{ s.n }}(eddies: f32, m: Moments, gradient: vec3f) -> f32 {
    {% if scalar_collision == "Bgk" %}
    return diffusion_{{ s.n }}(eddies);
    {% else %}
    return max(diffusion_{{ s.n }}(eddies), (0.25 / CS2) * min(abs(dot(m.velocity, gradient * {{ 1 / s.scale }})), length(m.velocity)));
    {% endif %}
}

fn scalar_{{ s.n }}(amount: f32, site: Site, delta_rho: f32, velocity: vec3f) -> Scalar {
    let per_density = 1.0 / (1.0 + delta_rho);
    let guess = (amount + 0.5 * source_{{ s.n }}(site, amount * per_density, velocity)) * per_density;
    let source = source_{{ s.n }}(site, guess, velocity);
    return Scalar((amount + 0.5 * source) * per_density, source);
}

// The gradient, and the value.
fn take_transported_{{ s.n }}(site: Site, m: Moments, eddies: f32) -> vec4f {
    let g = scalar_pdfs_{{ s.n }}(site);
    let s = scalar_{{ s.n }}(zeroth_moment(g), site, m.delta_rho, m.velocity);
    return vec4f(gradient_of(g, s, m, diffusion_{{ s.n }}(eddies)), s.value);
}

fn put_transported_{{ s.n }}(site: Site, state: vec4f, m: Moments, eddies: f32) {
    let s = Scalar(state.w, source_{{ s.n }}(site, state.w, m.velocity));
    let g = rebuild_scalar(s, state.xyz, m, diffusion_{{ s.n }}(eddies));
    {% for d in scalar_stencil.directions %}
    set_incoming_opposite_{{ s.first + d.opposite }}(site, g[{{ d.i }}]);
    {% endfor %}
}

{% endfor %}

// What is loaded before the flow collides: the populations of the scalars that make it buoyant, and their sums.
struct TransportedPdfs {
    amounts: PerQuantity,
    {% for s in buoyant %}
    g{{ s.n }}: ScalarPdfs,
    {% endfor %}
}

fn load_transported(site: Site) -> TransportedPdfs {
    var loaded: TransportedPdfs;
    {% for s in buoyant %}
    loaded.g{{ s.n }} = scalar_pdfs_{{ s.n }}(site);
    loaded.amounts[{{ s.n }}] = zeroth_moment(loaded.g{{ s.n }});
    {% endfor %}
    return loaded;
}

fn transported_values(amounts: PerQuantity, site: Site, delta_rho: f32, velocity: vec3f) -> PerQuantity {
    var values: PerQuantity;
    {% for s in buoyant %}
    values[{{ s.n }}] = scalar_{{ s.n }}(amounts[{{ s.n }}], site, delta_rho, velocity).value;
    {% endfor %}
    return values;
}

// The collision and the streaming of every scalar.
fn update_transported(loaded: TransportedPdfs, site: Site, m: Moments, eddies: f32, only_streams: bool) {
    {% for s in scalars %}
    {
        let g = {{ "loaded.g" ~ s.n if s.expansion else "scalar_pdfs_" ~ s.n ~ "(site)" }};
        let scalar = scalar_{{ s.n }}(zeroth_moment(g), site, m.delta_rho, m.velocity);
        let gradient = gradient_of(g, scalar, m, diffusion_{{ s.n }}(eddies));
        var out = relax_scalar(g, scalar, m, mixing_{{ s.n }}(eddies, m, gradient));
        {% for module in hooks.transport_sink %}
        out[0] = {{ module }}_transport_sink(out[0], scalar.value, m, site);
        {% endfor %}
        if only_streams { out = g; }
        {% for d in scalar_stencil.directions %}
        set_incoming_opposite_{{ s.first + d.i }}(site, out[{{ d.i }}]);
        {% endfor %}
    }
    {% endfor %}
}

// Gives a cell the initial value of every scalar, with the flux of its gradient. Returns the values.
fn initialize_transported(site: Site, m: Moments, eddies: f32) -> PerQuantity {
    var values: PerQuantity;
    {% for s in scalars %}
    {
        values[{{ s.n }}] = initial_{{ s.n }}(position(site.cell, vec3f()), Ticks());
        var change = vec3f();
        {% for axis in range(lattice.dimensions) %}
        {% set half = "0.5 * vec3f(vec3i(0, 1, 2) == vec3i(" ~ axis ~ "))" %}
        change[{{ axis }}] = initial_{{ s.n }}(position(site.cell, {{ half }}), Ticks()) - initial_{{ s.n }}(position(site.cell, -{{ half }}), Ticks());
        {% endfor %}
        put_transported_{{ s.n }}(site, vec4f(finite_part(change), values[{{ s.n }}]), m, eddies);
    }
    {% endfor %}
    return values;
}

// Boussinesq buoyancy: a = -beta (value - reference) g.
fn scalar_transport_state_acceleration(others: vec3f, site: Site, velocity: vec3f, gravity: vec3f, values: PerQuantity) -> vec3f {
    var a = others;
    {% for s in buoyant %}
    a -= {{ s.expansion }} * values[{{ s.n }}] * gravity;
    {% endfor %}
    return a;
}
