// Single-relaxation-time collision (Bhatnagar, Gross and Krook).
{% include "flow/collision/two_rates.wgsl" %}

fn collide(f: Populations, m: Moments) -> Populations {
    let rate = 1.0 / (0.5 + tau_excess(stress(f, m), m));
    return relax(f, m, rate, rate);
}
