{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/over_fluid.wgsl" %}

// The volume and the area of the named phase, its momentum for each unit of density, and where it is. Round a periodic
// axis, that is a point on a circle.
fn partial_sums(site: Site) -> PartialSums {
    let share = share_at(site.index);
    let inside = counted(share);
    let order = (value_at(ORDER, site.index) - BULK.x) / (BULK.y - BULK.x);
    let place = (vec3f(site.cell) + 0.5) / vec3f(domain_cells()) - 0.5;
    let is_periodic = vec3<bool>({{ grid.periodic|map("lower")|join(", ") }});
    var own: PartialSums;
    own.sums[0] = vec4f(inside, level_scale() * length(slopes(COUNTED_READ, site).xyz), order, 0.0);
    if inside > 0.0 { own.sums[1] = vec4f(inside * moments(incoming(site), site).velocity, 0.0); }
    own.sums[2] = vec4f(inside * select(place, sin(6.2831853 * place), is_periodic), 0.0);
    own.sums[3] = vec4f(inside * cos(6.2831853 * place), 0.0);
    own.peak = peak_of(order - 0.5, vec3u(site.cell) << vec3u({{ grid.finest }}u - units.level));
    return own;
}
