// The free-energy fluid of Swift et al. 1996, as Inamuro 2001 has it in eq. 4.9: its equilibrium holds the whole
// pressure tensor.
{% include "physics/multiphase/one_component.wgsl" %}
{% include "physics/multiphase/van_der_waals.wgsl" %}

fn unseen_pressure(site: Site) -> f32 {
    return 1.0 / 3.0 - coexistence(site);
}

// Cancels the stress that the lattice adds where fluid moves across a gradient of density (Inamuro 2001, eq. 4.22).
fn galilean(m: Moments, gradient: vec3f) -> Tensor {
    let viscosity = tau_minus_half(Tensor(), m) * (1.0 / 3.0);
    return plus(isotropic(viscosity * dot(m.velocity, gradient)), 2.0 * viscosity, outer(m.velocity, gradient));
}

fn mixture(f: Populations, site: Site) -> Mixture {
    let bare = moments_without_force(f);
    let m = with_force(f, bare, weight_of_density(bare.density), viscosity_at(volume_fraction_at(site.index)), site);
    let slopes = order_slopes(site);
    let extra = plus(isotropic(-m.density / 3.0), 1.0 / SCALE, korteweg(SCALE * m.density, SCALE * slopes));
    return stressed(m, plus(extra, 1.0, galilean(m, slopes.xyz)), bulk_pressure(SCALE * m.density) / SCALE - coexistence(site));
}

fn collide_phases(before: Both, site: Site) -> Both {
    return Both(relax_mixture(before.flow, mixture(before.flow, site)), Populations());
}
