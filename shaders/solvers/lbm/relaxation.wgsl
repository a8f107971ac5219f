// The viscosity of a cell: the fluid's own, the turbulence model's and the sponges'.
{% from "solvers/lbm/macros.wgsl" import along %}
{% if rheology %}
{% include "solvers/lbm/rheology/law.wgsl" %}
{% endif %}
{% if wall_function %}
{% include "solvers/lbm/wall_model/layer.wgsl" %}
{% endif %}
{% if stores_eddy %}
// For each cell: WALE's eddy viscosity, or the square of the dynamic Smagorinsky constant.
var<storage, read_write> eddy: array<f32>;
{% endif %}

// How far `site` is into a sponge, squared: 0 at its inner edge and 1 on the face.
{% for sponge in sponges %}
fn depth_in_{{ sponge.side }}(site: Site) -> f32 {
    let center = f32(site.cell[{{ sponge.axis }}]) + 0.5;
    let depth = max(1.0 - {{ "(f32(domain_cells()[" ~ sponge.axis ~ "]) - center)" if sponge.high else "center" }} / ({{ sponge.cells }} * level_scale()), 0.0);
    return depth * depth;
}
{% endfor %}

fn local_viscosity(site: Site) -> Viscosity {
    var local = Viscosity();
    {% if turbulence == "Smagorinsky" %}
    local.smagorinsky = units.eddy_constant * units.eddy_constant;
    {% elif turbulence == "Wale" %}
    local.added = eddy[site.index];
    {% elif turbulence == "DynamicSmagorinsky" %}
    local.smagorinsky = eddy[site.index];
    {% endif %}
    {% for sponge in sponges if not sponge.pulls %}
    local.added += depth_in_{{ sponge.side }}(site) * level_scale() / 6.0;
    {% endfor %}
    return local;
}

// The same with the near-wall layer, which depends on the flow.
fn viscosity_in(site: Site, velocity: vec3f, strain: Tensor) -> Viscosity {
    var local = local_viscosity(site);
    {% if wall_function %}
    local.added += layer_viscosity(site, velocity, strain);
    {% endif %}
    return local;
}

// The relaxation time of shear, less 1/2: three times the whole viscosity.
fn tau_minus_half(t: Tensor, m: Moments) -> f32 {
    {% if rheology %}
    return consistent_tau(1.5 * norm(t) / m.density, m.viscosity);
    {% else %}
    var tau_viscous = units.tau_minus_half;
    {% if turbulence == "Wale" or sponges or phases or wall_function %}
    tau_viscous += 3.0 * m.viscosity.added;
    {% endif %}
    {% if turbulence in ["Smagorinsky", "DynamicSmagorinsky"] %}
    // The eddy viscosity is C^2 sqrt(2 S:S). S itself depends on tau, which leaves a quadratic (Hou et al. 1996).
    let tau = 0.5 + tau_viscous;
    let eddies = 25.455844 * m.viscosity.smagorinsky * norm(t) / m.density;
    tau_viscous += 0.5 * (sqrt(tau * tau + eddies) - tau);
    {% endif %}
    return tau_viscous;
    {% endif %}
}

// The size of the strain rate, S:S under a root.
fn strain_of(t: Tensor, m: Moments, tau_viscous: f32) -> f32 {
    return 1.5 * norm(t) / (m.density * (0.5 + tau_viscous));
}

// The fluid's own part of the relaxation time at that rate, and the rest.
fn molecular_tau(strain: f32) -> f32 {
    return {{ "clipped(rheological_tau(strain))" if rheology else "units.tau_minus_half" }};
}

fn eddy_tau(strain: f32, local: Viscosity) -> f32 {
    return 3.0 * (local.added + local.smagorinsky * sqrt(2.0) * strain);
}

// That rest, for populations that are about to collide.
fn eddy_tau_of(f: Populations, m: Moments) -> f32 {
    {% if turbulence != "None" or sponges or wall_function %}
    let t = stress(f, m);
    return eddy_tau(strain_of(t, m, tau_minus_half(t, m)), m.viscosity);
    {% else %}
    return 0.0;
    {% endif %}
}

// The whole relaxation time, less 1/2, from the size of the strain rate.
fn tau_minus_half_at(strain: f32, local: Viscosity) -> f32 {
    return molecular_tau(strain) + eddy_tau(strain, local);
}

// What the collision relaxes: it holds no mass or momentum. `equilibrium` adds half of the force's source.
fn off_equilibrium(f: Populations, m: Moments) -> Populations {
    var before = m;
    before.force = -m.force;
    let f_eq = equilibrium(before);
    return Populations({% for d in lattice.directions %}f[{{ d.i }}] - f_eq[{{ d.i }}], {% endfor %});
}

// The collision, with the force in the scheme that the case chooses.
fn collide_with_force(f: Populations, m: Moments) -> Populations {
    {% if force_scheme == "Guo" or not forced %}
    return collide(f, m);
    {% elif force_scheme == "ShanChen" %}
    // Wilde et al. 2023, eq. 11, without its stray 1/2.
    let tau = 0.5 + tau_minus_half(stress(f, m), m);
    return relax(f, unforced(m, tau - 0.5), 1.0 / tau, 1.0 / tau);
    {% else %}
    // Kupershtokh et al. 2009.
    let before = equilibrium(unforced(m, -0.5));
    let after = equilibrium(unforced(m, 0.5));
    let out = collide(f, unforced(m, -0.5));
    return Populations({% for d in lattice.directions %}out[{{ d.i }}] + (after[{{ d.i }}] - before[{{ d.i }}]), {% endfor %});
    {% endif %}
}

// `m` with no force, after `steps` of it.
fn unforced(m: Moments, steps: f32) -> Moments {
    let momentum = m.momentum + steps * m.force;
    return Moments(m.delta_rho, m.density, momentum, momentum / m.density, vec3f(), m.viscosity);
}

{% for sponge in sponges if sponge.pulls %}
fn pull_of_{{ sponge.side }}(site: Site) -> f32 {
    return {{ sponge.rate }} / level_scale() * depth_in_{{ sponge.side }}(site);
}

{% endfor %}
// Pulls density and velocity towards a sponge's stream. At equal rates, sound enters it without an echo.
fn absorb(f: Populations, m: Moments, site: Site) -> Populations {
    var out = f;
    {% for sponge in sponges if sponge.pulls %}
    {
        let rate = pull_of_{{ sponge.side }}(site);
        let gain = rate * (units.speed * sponge_{{ sponge.side }}(position(site.cell, vec3f()), now()) - m.momentum);
        {% for d in lattice.directions %}
        out[{{ d.i }}] += {{ d.weight }} * (3.0 * {{ along(d, "gain") }} - rate * m.delta_rho);
        {% endfor %}
    }
    {% endfor %}
    return out;
}
