{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/diagnostics/over_fluid.wgsl" %}
// The flow through the surface of each porous zone, and the power that its drag takes.

{{ sums_struct("PorousSums") }}

// The velocity is a small difference of the momentum and the force. A higher rate would only multiply its rounding.
const STIFFEST_MEASURED = 1e6;

fn partial_sums(site: Site) -> PartialSums {
    let m = moments(incoming(site), site);
    var terms: PartialSums;
    {% for first in pass.places %}
    {
        var alone: ZoneFractions;
        alone[{{ loop.index0 }}] = zone_fraction({{ loop.index0 }}u, site);
        let power = -m.density * dot(drag_of(resistance_of(alone), m.velocity, STIFFEST_MEASURED), m.momentum);
        let crossing = abs(dot(zone_area({{ loop.index0 }}u, site), m.momentum));
        // `level_scale` turns a cell's volume into the area of its side, and a rate into that of level 0.
        terms = with_porous_sums(terms, {{ first }}u, PorousSums(level_scale() * crossing, level_scale() * power));
    }
    {% endfor %}
    return terms;
}
