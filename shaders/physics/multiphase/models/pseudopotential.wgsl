// A fluid that attracts itself, and so has a liquid and a vapour (Yu and Fan 2009). A second component is an ideal gas
// that the first repels. ORDER is the potential exp(-1 / density), and BEND its Laplacian.
{% set has_gas = "gas" in multiphase.aux_fields %}
const ATTRACTION: f32 = {{ multiphase.eos.attraction }};
const REPULSION: f32 = {{ multiphase.eos.repulsion }};

fn multiphase_set_densities(site: Site) -> vec2f {
    return vec2f(-1.0 / (SCALE * log(value_at(ORDER, site.index))), {{ "value_at(GAS, site.index)" if has_gas else "0.0" }});
}

fn volume_fraction_at(index: u32) -> f32 {
    return (-1.0 / log(value_at(ORDER, index)) - {{ multiphase.amounts[0] }}) * {{ 1 / (multiphase.amounts[1] - multiphase.amounts[0]) }};
}

fn seeded(seed: vec2f) -> Both {
    return Both(at_rest(seed.x - 1.0), at_rest(seed.y));
}

fn compute_macroscopic(site: Site) {
    set_value(ORDER, site.index, exp(-1.0 / (SCALE * (1.0 + total(incoming(site))))));
    {% if has_gas %}
    set_value(GAS, site.index, total(second_incoming(site)));
    {% endif %}
}

fn compute_derivatives_0(site: Site) {
    {% if "bend" in multiphase.aux_fields %}
    set_value(BEND, site.index, order_slopes(site).w);
    {% endif %}
}

// On each component (eq. 8 and 14). The interface is on the finest level, and only there is its tension tuned.
fn attractions(site: Site) -> mat2x3f {
    let slope = order_slopes(site).xyz;
    var pull = (ATTRACTION / (3.0 * SCALE)) * slope;
    var push = vec3f();
    {% if "bend" in multiphase.aux_fields %}
    if units.level == {{ grid.finest }}u { pull += ({{ multiphase.eos.stiffness }} / SCALE) * slopes(BEND, site).xyz; }
    {% endif %}
    {% if has_gas %}
    pull -= (REPULSION / 3.0) * slopes(GAS, site).xyz;
    push = -(REPULSION / 3.0) * value_at(GAS, site.index) * slope;
    {% endif %}
    return mat2x3f(value_at(ORDER, site.index) * pull, push);
}

fn unseen_pressure(site: Site) -> f32 {
    let potential = value_at(ORDER, site.index);
    return 1.0 / 3.0 - coexistence(site) + potential * (REPULSION / 3.0 * multiphase_set_densities(site).y - ATTRACTION / (6.0 * SCALE) * potential);
}

fn mixture_of(both: Both, force: vec3f, site: Site) -> Mixture {
    let f = {% if has_gas %}Populations({% for d in lattice.directions %}both.flow[{{ d.i }}] + both.second[{{ d.i }}], {% endfor %}){% else %}both.flow{% endif %};
    let bare = moments_without_force(f);
    let m = with_force(f, bare, force + weight_of_density(bare.density), viscosity_at(volume_fraction_at(site.index)), site);
    return Mixture(m, Tensor(), m.delta_rho / 3.0 + unseen_pressure(site));
}

fn mixture(f: Populations, site: Site) -> Mixture {
    let forces = attractions(site);
    return mixture_of(Both(f, second_incoming(site)), forces[0] + forces[1], site);
}

fn collide_phases(before: Both, site: Site) -> Both {
    let forces = attractions(site);
    let m = mixture_of(before, forces[0] + forces[1], site).m;
    {% if has_gas %}
    // Both relax to one velocity, and share the body forces by their mass.
    let body = (m.force - forces[0] - forces[1]) / m.density;
    let delta_rho = total(before.flow);
    let gas = total(before.second);
    return Both(
        relax_ideal(before.flow, Moments(delta_rho, 1.0 + delta_rho, (1.0 + delta_rho) * m.velocity, m.velocity, forces[0] + (1.0 + delta_rho) * body, m.viscosity)),
        relax_ideal(before.second, Moments(gas, gas, gas * m.velocity, m.velocity, forces[1] + gas * body, m.viscosity)),
    );
    {% else %}
    return Both(relax_ideal(before.flow, m), Populations());
    {% endif %}
}
