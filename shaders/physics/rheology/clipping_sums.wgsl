{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}

// How much of the fluid is clipped below and above, the dissipation that this falsifies, and all the dissipation.
// The peak is how far the viscosity that sets the step lies beyond its end of the range, as a factor.
{{ sums_struct("ClippingSums") }}

fn partial_sums(site: Site) -> PartialSums {
    let f = incoming(site);
    let m = moments(f, site);
    let t = stress(f, m);
    let strain = strain_of(t, m, tau_minus_half(t, m));
    let lawful = rheological_tau(strain);
    let beyond = vec2f(tau_range().x / lawful, lawful / tau_range().y);
    let is_clipped = vec2f(beyond > vec2f(1.001));
    let work = strain * strain * level_scale();
    let sums = ClippingSums(is_clipped.x, is_clipped.y, abs(lawful - clipped(lawful)) * work, clipped(lawful) * work);
    var terms = with_clipping_sums(PartialSums(), 0u, sums);
    terms.peak = peak_of(beyond.{{ "y" if pass.peak_is_above else "x" }}, vec3u());
    return terms;
}
