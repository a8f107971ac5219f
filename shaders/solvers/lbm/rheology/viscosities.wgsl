{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}

// How much of the fluid is clipped below and above, the dissipation that this falsifies, and all the dissipation.
// The peak is how far the viscosity that sets the step lies beyond its end of the range, as a factor.
fn tally(site: Site) -> Tally {
    let f = incoming(site);
    let m = moments(f, site);
    let t = stress(f, m);
    let strain = strain_of(t, m, tau_excess(t, m));
    let lawful = lawful_excess(strain);
    let beyond = vec2f(excess_range().x / lawful, lawful / excess_range().y);
    var own: Tally;
    let work = strain * strain * level_scale();
    own.sums[0] = vec4f(vec2f(beyond > vec2f(1.001)), abs(lawful - clipped(lawful)) * work, clipped(lawful) * work);
    own.peak = peak_of(beyond.{{ "y" if pace and pace.goal == "Speed" else "x" }}, vec3u());
    return own;
}
