// Hard spheres that attract each other (Suryanarayanan et al. 2012): BGK with the force of their chemical potential.
// SCALE times the density is the share of space that they fill.
{% from "solvers/lbm/macros.wgsl" import along %}
{% include "physics/multiphase/one_component.wgsl" %}
const TEMPERATURE: f32 = {{ multiphase.eos.temperature }};
const ATTRACTION: f32 = {{ multiphase.eos.attraction }};

// Carnahan and Starling (eq. 4.6).
fn crowding(packing: f32) -> f32 {
    let free = 1.0 - packing;
    return packing * (4.0 - 2.0 * packing) / (free * free * free);
}

// The chemical potential of the bulk (eq. 4.7 and 5.2). Streaming supplies its ideal part.
fn bulk_chemical(packing: f32) -> f32 {
    let free = 1.0 - packing;
    return TEMPERATURE * packing * (8.0 + packing * (3.0 * packing - 9.0)) / (free * free * free) - 2.0 * ATTRACTION * packing;
}

// `bend` is the Laplacian of the density.
fn set_chemical_potential(site: Site, bend: f32) {
    set_value(CHEMICAL, site.index, bulk_chemical(SCALE * value_at(ORDER, site.index)) - {{ multiphase.eos.stiffness }} * SCALE * bend);
}

{% if "slope" in multiphase.aux_fields %}
fn compute_derivatives_0(site: Site) {
    set_vector(SLOPE, site.index, slopes(ORDER, site).xyz);
}

fn compute_derivatives_1(site: Site) {
    let of_walls = wetting(ORDER, site, vector_at(SLOPE, site.index), BULK, WIDTH_OF_ORDER).w;
    set_chemical_potential(site, divergence(SLOPE, site, vec3f()) + of_walls);
}
{% else %}
fn compute_derivatives_0(site: Site) {
    set_chemical_potential(site, order_slopes(site).w);
}
{% endif %}

fn unseen_pressure(site: Site) -> f32 {
    let density = value_at(ORDER, site.index);
    // A wall bends the density even in the bulk, so a load needs this part too.
    let of_bend = value_at(CHEMICAL, site.index) - bulk_chemical(SCALE * density);
    return TEMPERATURE - coexistence(site) + density * (TEMPERATURE * crowding(SCALE * density) - ATTRACTION * SCALE * density + of_bend);
}

fn mixture(f: Populations, site: Site) -> Mixture {
    let bare = moments_without_force(f);
    {% if multiphase.has_enskog_viscosity %}
    // Eq. 4.5, with the critical density as its reference.
    let y = 4.0 * SCALE * bare.density;
    let contact = 1.0 + y * (0.625 + y * (0.2869 + y * (0.1103 + y * 0.0386)));
    let viscosity = units.tau_minus_half / 3.0 * (4.0 * {{ multiphase.critical_packing }} / y) * contact / (1.0 + crowding(0.25 * y));
    {% else %}
    let viscosity = viscosity_at(volume_fraction_at(site.index));
    {% endif %}
    let m = with_force(f, bare, weight_of_density(bare.density) - bare.density * slopes(CHEMICAL, site).xyz, viscosity, site);
    return Mixture(m, Tensor(), TEMPERATURE * m.delta_rho + unseen_pressure(site));
}

// Eq. 7.5 and 8.1. The equilibrium is of third order on D1Q5 (eq. 7.4), and else the entropic one (eq. 8.5).
// The force has its second moment too (Guo et al. 2002). Without it, the phases slip past each other.
fn collide_phases(before: Both, site: Site) -> Both {
    let m = mixture(before.flow, site).m;
    let rate = {{ "1.0" if is_starting else "1.0 / (0.5 + tau_minus_half(Tensor(), m) / (3.0 * TEMPERATURE))" }};
    let push = {{ "-0.5" if is_starting else "(1.0 - 0.5 * rate)" }} / TEMPERATURE * m.force;
    {% if lattice.dimensions > 1 %}
    let root = sqrt(1.0 + 3.0 * m.velocity * m.velocity);
    let still = m.density * (2.0 - root.x) * (2.0 - root.y) * (2.0 - root.z);
    let up = (root + 2.0 * m.velocity) / (1.0 - m.velocity);
    let down = (root - 2.0 * m.velocity) / (1.0 + m.velocity);
    {% endif %}
    let work = dot(m.velocity, push);
    var out = before.flow;
    var moving = 0.0;
    {% for d in lattice.directions[1:] %}
    {
        {% if lattice.dimensions > 1 %}
        let f_eq = still{% for axis in range(3) if d.c[axis] %} * {{ "up" if d.c[axis] > 0 else "down" }}[{{ axis }}]{% endfor %};
        {% else %}
        let c = {{ d.c[0] }}.0;
        let u = m.velocity.x / TEMPERATURE;
        let f_eq = m.density * (1.0 + u * (c + u * (0.5 * (c * c - TEMPERATURE) + u * c * (c * c - 3.0 * TEMPERATURE) / 6.0)));
        {% endif %}
        out[{{ d.i }}] += rate * ({{ d.weight }} * (f_eq - 1.0) - out[{{ d.i }}]);
        out[{{ d.i }}] += {{ d.weight }} * ({{ along(d, "push") }} * (1.0 + {{ along(d, "m.velocity") }} * (1.0 / TEMPERATURE)) - work);
        moving += out[{{ d.i }}];
    }
    {% endfor %}
    out[0] = m.delta_rho - moving;
    return Both(out, Populations());
}
