// A free-energy fluid on the second populations, which only marks where each phase is (Inamuro 2001, section 4.2).
// ORDER is its density.
{% include "solvers/lbm/phases/van_der_waals.wgsl" %}

fn share_of_order(order: f32) -> f32 {
    {% if phases.thresholds %}
    // Eq. 4.25.
    let place = saturate((order - {{ phases.thresholds[0] }}) * {{ 1 / (phases.thresholds[1] - phases.thresholds[0]) }});
    return select(half_wave(1.0 - place), place, place == 0.0 || place == 1.0);
    {% else %}
    return (order - BULK.x) * (1.0 / (BULK.y - BULK.x));
    {% endif %}
}

fn share_at(index: u32) -> f32 {
    return {{ "value_at(SHARE, index)" if phases.thresholds else "share_of_order(value_at(ORDER, index))" }};
}

// The tracker overshoots by several percent in a fast bubble, which would leave the gas no density at all.
fn density_of(share: f32) -> f32 {
    return 1.0 + (DENSITY - 1.0) * saturate(share);
}

fn sense(site: Site) {
    let order = total(second_incoming(site));
    set_value(ORDER, site.index, order);
    {% if phases.thresholds %}
    set_value(SHARE, site.index, share_of_order(order));
    {% endif %}
}

// `slopes` are those of ORDER.
fn track(g: Populations, slopes: vec4f, velocity: vec3f) -> Populations {
    let order = total(g);
    let rate = {{ "1.0" if starting is defined else 1 / phases.relaxation_time }};
    let carried = relax(g, Moments(0.0, order, order * velocity, velocity, vec3f(), Viscosity()), rate, rate);
    return with_extra(carried, plus(Tensor(), rate, korteweg(order, slopes)), order);
}
