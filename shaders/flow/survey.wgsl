{% include "flow/core.wgsl" %}
{% include "flow/over_fluid.wgsl" %}

// Sums over the fluid, and its worst cell, counted on the finest level.
fn tally(site: Site) -> Tally {
    let f = incoming(site);
    let m = moments(f, site);
    let squared = dot(m.velocity, m.velocity);
    var own: Tally;
    // 2 nu S:S, with the eddy viscosity.
    let t = stress(f, m);
    let excess = tau_excess(t, m);
    let strain = 1.5 * norm(t) / (m.density * (0.5 + excess));
    own.sums[{{ survey.fluid }}] = vec4f(m.excess, 0.5 * squared, 2.0 / 3.0 * excess * strain * strain * level_scale(), 0.0);
    own.sums[{{ survey.velocity }}] = vec4f(m.velocity, 0.0);
    // The scale turns a cell's volume into the area of its side.
    {% for axis, layer in planes %}
    if site.cell[{{ axis }}] == {{ layer }} >> ({{ grid.finest }}u - units.level) {
        own.sums[{{ survey.planes + loop.index0 }}] = level_scale() * vec4f(1.0, m.excess, m.momentum[{{ axis }}], 0.0);
    }
    {% endfor %}
    own.sums[{{ survey.low_faces }}] = level_scale() * vec4f(select(vec3f(), m.momentum, site.on_low), 0.0);
    own.sums[{{ survey.high_faces }}] = level_scale() * vec4f(select(vec3f(), m.momentum, site.on_high), 0.0);
    let p = position(site.cell, vec3f());
    {% if "exact_velocity" in expressions %}
    let velocity = units.speed * exact_velocity(p, now());
    own.sums[{{ survey.errors }}].x = dot(m.velocity - velocity, m.velocity - velocity);
    own.sums[{{ survey.errors }}].y = dot(velocity, velocity);
    {% endif %}
    {% if "exact_pressure" in expressions %}
    let pressure = exact_pressure(p, now());
    let miss = m.excess - units.pressure * (pressure - units.datum);
    own.sums[{{ survey.errors }}].z = miss * miss;
    own.sums[{{ survey.errors }}].w = (units.pressure * pressure) * (units.pressure * pressure);
    {% endif %}
    // A density that is far off counts as a speed that is, so that one peak shows either.
    let wild = peak_of(m.excess, vec3u()).w > bitcast<u32>({{ wildest_density }}f);
    own.peak = peak_of(select(squared, 1.0 + abs(m.excess), wild), vec3u(site.cell) << vec3u({{ grid.finest }}u - units.level));
    return own;
}
