{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}

// The mass, total pressure and angular momentum that flow through the two faces across the axis, and through each plane.
// In a frame that turns, the latter two are as seen from outside.
fn partial_sums(site: Site) -> PartialSums {
    let coarser = {{ grid.finest }}u - units.level;
    var own: PartialSums;
    if !(site.on_low[{{ sector.axis }}] || site.on_high[{{ sector.axis }}]{% for axis, layer in planes %} || site.cell[{{ axis }}] == {{ layer }}i >> coarser{% endfor %}) { return own; }
    let m = moments(incoming(site), site);
    let p = position(site.cell, vec3f());
    let u = m.velocity + frame_velocity(p);
    let swirl = cross(p - vec3f({{ sector.through|join(", ") }}), u)[{{ sector.axis }}];
    // The scale turns a cell's volume into the area of its side.
    let carried = level_scale() * vec4f(1.0, m.delta_rho + 1.5 * m.density * dot(u, u), swirl, 0.0);
    if site.on_low[{{ sector.axis }}] { own.sums[0] = m.momentum[{{ sector.axis }}] * carried; }
    if site.on_high[{{ sector.axis }}] { own.sums[1] = m.momentum[{{ sector.axis }}] * carried; }
    {% for axis, layer in planes %}
    if site.cell[{{ axis }}] == {{ layer }}i >> coarser { own.sums[{{ 1 + loop.index }}] = m.momentum[{{ axis }}] * carried; }
    {% endfor %}
    return own;
}
