{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}

// The volume and the area of the named phase, its momentum for each unit of density, and where it is. Round a periodic
// axis, that is a point on a circle.
{{ sums_struct("PhaseSums") }}

fn partial_sums(site: Site) -> PartialSums {
    let fraction = volume_fraction_at(site.index);
    let inside = counted(fraction);
    let order = (value_at(ORDER, site.index) - BULK.x) / (BULK.y - BULK.x);
    let place = (vec3f(site.cell) + 0.5) / vec3f(domain_cells()) - 0.5;
    let is_periodic = vec3<bool>({{ grid.periodic|map("lower")|join(", ") }});
    var sums: PhaseSums;
    sums.volume = inside;
    sums.area = level_scale() * length(slopes(COUNTED_READ, site).xyz);
    sums.amount = order;
    if inside > 0.0 { sums.velocity = inside * moments(incoming(site), site).velocity; }
    sums.place = inside * select(place, sin(6.2831853 * place), is_periodic);
    sums.cosine = inside * cos(6.2831853 * place);
    var own = with_phase_sums(PartialSums(), 0u, sums);
    own.peak = peak_of(order - 0.5, vec3u(site.cell) << vec3u({{ grid.finest }}u - units.level));
    return own;
}
