{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}

// How much of the fluid is clipped below and above, the dissipation that this falsifies, and all the dissipation.
// The peak is how far the viscosity that sets the step lies beyond its end of the range, as a factor.
fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    let t = stress(f, m);
    let strain = strain_of(t, m, tau_minus_half(t, m));
    let lawful = rheological_tau(strain);
    let beyond = vec2f(tau_range().x / lawful, lawful / tau_range().y);
    var own: PartialSums;
    let work = strain * strain * level_scale();
    own.sums[0] = vec4f(vec2f(beyond > vec2f(1.001)), abs(lawful - clipped(lawful)) * work, clipped(lawful) * work);
    own.peak = peak_of(beyond.{{ "y" if pace and pace.goal == "Speed" else "x" }}, vec3u());
    return own;
}
