// Two fluids that do not mix, of equal density or at a moderate ratio (Inamuro 2001, eq. 4.14 to 4.22). It departs from
// the paper in three ways.
// - The flow's populations carry velocity, and pressure over density (Zu and He 2013). In the paper they hold the density
//   itself. Then the phase field's diffusion feeds sound in the liquid, which grows unless the viscosity is high.
// - The capillary stress has its trace, so that the pressure is the true one within the interface too.
// - That stress goes with the slope and not its square (Lafaurie et al. 1994), so that a drop which a stream has made
//   steeper on one side does not drive itself.
{% include "physics/multiphase/phase_field.wgsl" %}

fn multiphase_set_densities(site: Site) -> vec2f {
    return vec2f(1.0, value_at(ORDER, site.index));
}

fn seeded(seed: vec2f) -> Both {
    return Both(at_rest(seed.x / density_of(volume_fraction_of(seed.y))), at_rest(seed.y));
}

fn unseen_pressure(site: Site) -> f32 { return 0.0; }

// For each unit of density. `of_order` are the slopes of ORDER.
fn specific(f: Populations, of_order: vec4f, site: Site) -> Mixture {
    let fraction = volume_fraction_at(site.index);
    let volume = 1.0 / density_of(fraction);
    let viscosity = viscosity_at(fraction);
    {% if multiphase.thresholds %}
    let slope = wetted_slopes(FRACTION, site, vec2f(0.0, 1.0), {{ multiphase.fraction_width }}).xyz;
    {% else %}
    let slope = of_order.xyz * (1.0 / (BULK.y - BULK.x));
    {% endif %}
    let tension = {{ multiphase.tension }} * volume * inverseSqrt(dot(slope, slope) + 1e-6);
    let capillary = plus(isotropic(-tension * dot(slope, slope)), tension, outer(slope, slope));
    var bare = moments_without_force(f);
    bare.density = 1.0;
    bare.velocity = bare.momentum;
    let shear = plus(stress_of(f, bare), -1.0, traceless(capillary));
    let stress = plus(isotropic(-bare.delta_rho / 3.0), {{ "0.0" if is_starting else "-viscosity / (viscosity + 1.0 / 6.0)" }}, shear);
    // The populations take the divergence of stress over density. This is the rest of that of stress, over density.
    // The lattice sums a force by trapezoids, so that a slope `a` scales a pressure by (1 + a/2) / (1 - a/2) in each cell.
    // With the tanh these multiply to just the ratio of the densities; without, to 9% more at a ratio of 10.
    var force = volume * weight_of_density(density_of(fraction));
    {% if multiphase.density != 1 %}
    let rise = slopes(LOG_DENSITY_READ, site).xyz;
    let steep = 0.5 * sqrt(dot(rise, rise) + 1e-4);
    force += times(stress, rise * (tanh(steep) / steep));
    {% endif %}
    return stressed(with_force(f, bare, force, viscosity, site), capillary, density_of(fraction) * bare.delta_rho / 3.0);
}

fn mixture(f: Populations, site: Site) -> Mixture {
    var own = specific(f, order_slopes(site), site);
    own.m.density = density_of(volume_fraction_at(site.index));
    own.m.momentum *= own.m.density;
    own.m.viscosity.shear = plus(Tensor(), own.m.density, own.m.viscosity.shear);
    return own;
}

fn collide_phases(before: Both, site: Site) -> Both {
    let slopes = order_slopes(site);
    let own = specific(before.flow, slopes, site);
    return Both(relax_mixture(before.flow, own), relax_phase_field(before.second, slopes, own.m.velocity));
}
