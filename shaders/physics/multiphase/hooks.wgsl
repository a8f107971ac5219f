// What the models of two phases fraction. The lattice density is 1 in the case's `fluid`, and a volume fraction is that of the
// named phase. Each file in `models` has `volume_fraction_at`, `compute_macroscopic`, `mixture`, `collide_phases`,
// `seeded`, `multiphase_set_densities` and `unseen_pressure`, and a `compute_derivatives_N` for each stage of those.
{% include "physics/multiphase/aux_fields.wgsl" %}
{% include "physics/multiphase/stencil.wgsl" %}

// The density and the viscosity of the named phase, over those of the fluid.
const DENSITY: f32 = {{ multiphase.density }};
const VISCOSITY: f32 = {{ multiphase.viscosity }};
// The model's own density for a lattice density of 1.
const SCALE: f32 = {{ multiphase.scale }};
// ORDER in the fluid and in the named phase, and the width of the interface as walls take it.
const BULK = vec2f({{ multiphase.bulk|join(", ") }});
const WIDTH_OF_ORDER: f32 = {{ multiphase.width }};

struct Mixture {
    m: Moments,
    // What the equilibrium's second moment has besides that of an ideal fluid.
    extra: Tensor,
    pressure: f32,
}

struct Both {
    flow: Populations,
    second: Populations,
}

fn second_incoming(site: Site) -> Populations {
    return Populations({% for d in lattice.directions if lattice.sets|length > 1 %}incoming_opposite_{{ lattice.sets[1].first + d.opposite }}(site), {% endfor %});
}

// These set what the cell sends out, and what it is about to take in.
{% for name in ["send", "receive"] %}
fn {{ name }}_both(site: Site, both: Both) {
    {% for set in lattice.sets %}
    {% set instance = ["flow", "second"][loop.index0] %}
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ set.first + (d.i if name == "send" else d.opposite) }}(site, both.{{ instance }}[{{ d.i }}]);
    {% endfor %}
    {% endfor %}
}

{% endfor %}
fn total(f: Populations) -> f32 {
    return moments_without_force(f).delta_rho;
}

fn at_rest(mass: f32) -> Populations {
    var f: Populations;
    f[0] = mass;
    return f;
}

fn order_slopes(site: Site) -> vec4f {
    return wetted_slopes(ORDER, site, BULK, WIDTH_OF_ORDER);
}

// The dynamic viscosity is linear in the volume fraction (Inamuro 2001, eq. 4.27).
fn viscosity_at(fraction: f32) -> f32 {
    return units.tau_minus_half * (1.0 / 3.0) * mix(1.0, DENSITY * VISCOSITY, saturate(fraction)) / mix(1.0, DENSITY, saturate(fraction));
}

// The pressure leaves out the weight of the fluid; or of the mean density, where no wall would bear the rest.
fn weight_of_density(density: f32) -> vec3f {
    return (density - {{ "feedback.mean_density" if multiphase.is_floating else "1.0" }}) * units.acceleration * vec3f({{ gravity|join(", ") }});
}

// The lattice pressure beside a flat interface. A force that is no gradient on the lattice makes it differ a little
// between the two sides.
fn coexistence(site: Site) -> f32 {
    return {{ multiphase.pressures[0] }} + {{ multiphase.pressures[1] - multiphase.pressures[0] }} * saturate(volume_fraction_at(site.index));
}

fn start_velocity(site: Site) -> vec3f {
    return units.speed * initial_velocity(position(site.cell, vec3f()), Ticks());
}

// `bare` has the density and the momentum of the populations `f`. This adds `force` and the case's acceleration.
fn with_force(f: Populations, bare: Moments, force: vec3f, viscosity: f32, site: Site) -> Moments {
    var m = bare;
    m.force = force + m.density * lattice_acceleration(site);
    m.momentum = {{ "m.density * start_velocity(site)" if is_starting else "m.momentum + 0.5 * m.force" }};
    m.velocity = m.momentum / m.density;
    m.viscosity.added = viscosity - units.tau_minus_half * (1.0 / 3.0);
    m.viscosity.shear = stress_of(f, m);
    return m;
}

// `m` with an equilibrium that has `extra`.
fn stressed(m: Moments, extra: Tensor, pressure: f32) -> Mixture {
    var own = Mixture(m, extra, pressure);
    own.m.viscosity.shear = plus(m.viscosity.shear, -1.0, traceless(extra));
    return own;
}

fn isotropic(value: f32) -> Tensor {
    return Tensor(value * vec3f(vec3u(0u, 1u, 2u) < vec3u({{ lattice.dimensions }}u)), vec3f());
}

// `f` with the second moment `t` added, and `resting` as its only gain in mass.
fn with_extra(f: Populations, t: Tensor, resting: f32) -> Populations {
    var out = f;
    let mean = (t.diagonal.x + t.diagonal.y + t.diagonal.z) * {{ 1 / lattice.dimensions }};
    let shear = traceless(t);
    var moving = 0.0;
    {% for d in lattice.pairs %}
    {% set x, y, z = d.c %}
    {
        let part = {{ 3 * d.weight }} * (mean + 1.5 * {{ combine([x * x, y * y, z * z, 2 * y * z, 2 * x * z, 2 * x * y], ["shear.diagonal.x", "shear.diagonal.y", "shear.diagonal.z", "shear.off.x", "shear.off.y", "shear.off.z"]) }});
        out[{{ d.i }}] += part;
        out[{{ d.opposite }}] += part;
        moving += part;
    }
    {% endfor %}
    out[0] += resting - 2.0 * moving;
    return out;
}

// The collision; at the start, the equilibrium before one.
fn relax_ideal(f: Populations, m: Moments) -> Populations {
    {% if is_starting %}
    var before = m;
    before.force = -m.force;
    return equilibrium(before);
    {% else %}
    return collide_with_force(f, m);
    {% endif %}
}

fn relax_mixture(f: Populations, own: Mixture) -> Populations {
    let rate = {{ "1.0" if is_starting else "1.0 / (0.5 + tau_minus_half(Tensor(), own.m))" }};
    return with_extra(relax_ideal(f, own.m), plus(Tensor(), rate, own.extra), 0.0);
}

// What the outputs see. Its `delta_rho` is three times the pressure, and no longer tells the density.
fn multiphase_moments(f: Populations, site: Site) -> Moments {
    let own = mixture(f, site);
    var m = own.m;
    m.delta_rho = 3.0 * own.pressure;
    return m;
}

// The density less 1 in the total mass. That takes in the overshoots of a phase field, as the field's own total does.
fn multiphase_excess_mass(site: Site, m: Moments) -> f32 {
    return {{ "(DENSITY - 1.0) * volume_fraction_at(site.index)" if multiphase.carries_velocity and not multiphase.is_projected else "m.density - 1.0" }};
}

fn multiphase_collide(site: Site, only_streams: bool) {
    let before = Both(incoming(site), second_incoming(site));
    var after = collide_phases(before, site);
    if only_streams { after = before; }
    send_both(site, after);
}

{% include "physics/multiphase/models/" ~ multiphase.template ~ ".wgsl" %}
