// A free-energy fluid on the second populations, which only marks where each phase is (Inamuro 2001, section 4.2).
// ORDER is its density.
{% include "physics/multiphase/van_der_waals.wgsl" %}

fn volume_fraction_of(order: f32) -> f32 {
    {% if multiphase.thresholds %}
    // Eq. 4.25.
    let place = saturate((order - {{ multiphase.thresholds[0] }}) * {{ 1 / (multiphase.thresholds[1] - multiphase.thresholds[0]) }});
    return select(half_wave(1.0 - place), place, place == 0.0 || place == 1.0);
    {% else %}
    return (order - BULK.x) * (1.0 / (BULK.y - BULK.x));
    {% endif %}
}

fn volume_fraction_at(index: u32) -> f32 {
    return {{ "value_at(FRACTION, index)" if multiphase.thresholds else "volume_fraction_of(value_at(ORDER, index))" }};
}

// The phase field overshoots by several percent in a fast bubble, which would leave the gas no density at all.
fn density_of(fraction: f32) -> f32 {
    return 1.0 + (DENSITY - 1.0) * saturate(fraction);
}

fn compute_macroscopic(site: Site) {
    let order = total(second_incoming(site));
    set_value(ORDER, site.index, order);
    {% if multiphase.thresholds %}
    set_value(FRACTION, site.index, volume_fraction_of(order));
    {% endif %}
}

// `slopes` are those of ORDER.
fn relax_phase_field(g: Populations, slopes: vec4f, velocity: vec3f) -> Populations {
    let order = total(g);
    let rate = {{ "1.0" if is_starting else 1 / multiphase.relaxation_time }};
    let carried = relax(g, Moments(0.0, order, order * velocity, velocity, vec3f(), Viscosity()), rate, rate);
    return with_extra(carried, plus(Tensor(), rate, korteweg(order, slopes)), order);
}
