// Gas and liquid at a high ratio (Inamuro 2001, eq. 4.26 to 4.34). The flow's populations carry the velocity alone, and
// predict it with no pressure. The kernels in `projection` then add pressure, weight and tension to VELOCITY.
{% include "physics/multiphase/phase_field.wgsl" %}


fn multiphase_set_densities(site: Site) -> vec2f {
    return vec2f(1.0, value_at(ORDER, site.index));
}

fn seeded(seed: vec2f) -> Both {
    return Both(Populations(), at_rest(seed.y));
}

// VELOCITY holds the interface's normal until its curvature is known.
fn compute_derivatives_0(site: Site) {
    let slope = order_slopes(site).xyz * (1.0 / (BULK.y - BULK.x));
    set_vector(VELOCITY, site.index, slope * inverseSqrt(dot(slope, slope) + 1e-12));
}

fn compute_derivatives_1(site: Site) {
    let wall = wall_beside(site);
    let normal = vector_at(VELOCITY, site.index);
    let outwards = vec3f(site.on_high) - vec3f(site.on_low);
    let on_body = normal - (dot(normal, wall.xyz) + wall.w) * wall.xyz;
    set_value(CURVATURE, site.index, divergence(VELOCITY, site, select(on_body, outwards * face_cosines(outwards), site.on_low | site.on_high)));
}

fn compute_derivatives_2(site: Site) {
    set_vector(VELOCITY, site.index, moments_without_force(incoming(site)).momentum);
}

fn unseen_pressure(site: Site) -> f32 { return projected_pressure(0u, site.index); }

// The symmetric part of the velocity's gradient, with no trace.
fn strain_at(site: Site) -> Tensor {
    var on_wall = vec3f();
    {% for face in faces %}
    if site.{{ "on_high" if face.high else "on_low" }}[{{ face.axis }}] {
        on_wall = units.speed * face_{{ face.side }}(position(site.cell, 0.5 * vec3f({{ face.normal|join(", ") }})), now());
    }
    {% endfor %}
    return traceless(symmetric(vector_slopes(VELOCITY, site, on_wall, true)));
}

fn mixture(f: Populations, site: Site) -> Mixture {
    let fraction = volume_fraction_at(site.index);
    let velocity = vector_at(VELOCITY, site.index);
    let density = density_of(fraction);
    let viscosity = viscosity_at(fraction);
    let shear = plus(Tensor(), -density * (1.0 / 3.0 + 2.0 * viscosity), strain_at(site));
    let m = Moments(0.0, density, density * velocity, velocity, vec3f(), Viscosity(viscosity - units.tau_minus_half / 3.0, 0.0, shear));
    return Mixture(m, Tensor(), unseen_pressure(site));
}

fn collide_phases(before: Both, site: Site) -> Both {
    let of_order = order_slopes(site);
    let velocity = {{ "start_velocity(site)" if is_starting and not starts_projected else "vector_at(VELOCITY, site.index)" }};
    {% if is_starting %}
    set_projected_pressure(0u, site.index, 0.0);
    return Both(equilibrium(state(0.0, velocity)), relax_phase_field(before.second, of_order, velocity));
    {% else %}
    // The viscous term is div(2 nu S) + 2 nu S grad(rho) / rho. The equilibrium has the first, less the lattice's own
    // viscosity of 1/6. The density of the second is a mean over the stencil, which bounds it at any ratio.
    let fraction = volume_fraction_at(site.index);
    let viscosity = viscosity_at(fraction);
    let strain = strain_at(site);
    let around = slopes(FRACTION, site);
    let drag = 2.0 * viscosity * (DENSITY - 1.0) / density_of(fraction + around.w / 6.0) * times(strain, around.xyz);
    let flow = with_extra(equilibrium(state(0.0, velocity + drag)), plus(Tensor(), 1.0 / 3.0 - 2.0 * viscosity, strain), 0.0);
    return Both(flow, relax_phase_field(before.second, of_order, velocity));
    {% endif %}
}
