// The drag of porous zones: a = -(nu / K + F |u| / 2) u along each principal axis, times the fraction that a zone fills.
{% set zones = range(porous_zone.zones) %}

// The word of a zone in `zone_overlaps` has the fraction in its low bits, and then the components of the area of the
// zone's surface in the cell, as signed numbers of lines.
const FRACTION_BITS = {{ porous_zone.fraction_bits }}u;
const AREA_BITS = {{ porous_zone.area_bits }}u;

fn zone_fraction(zone: u32, site: Site) -> f32 {
    let most = (1u << FRACTION_BITS) - 1u;
    return f32(zone_overlaps(zone, site.index) & most) / f32(most);
}

fn zone_area(zone: u32, site: Site) -> vec3f {
    let at_top = vec3u(zone_overlaps(zone, site.index)) << (32u - FRACTION_BITS - AREA_BITS * vec3u(1u, 2u, 3u));
    return vec3f(bitcast<vec3i>(at_top) >> vec3u(32u - AREA_BITS)) / {{ porous_zone.lines }}.0;
}

alias ZoneFractions = array<f32, {{ zones|length }}>;

fn zone_fractions(site: Site) -> ZoneFractions {
    return ZoneFractions({% for zone in zones %}zone_fraction({{ zone }}u, site), {% endfor %});
}

fn is_porous(fractions: ZoneFractions) -> bool {
    return {% for zone in zones %}{{ " || " if not loop.first }}fractions[{{ zone }}] > 0.0{% endfor %};
}

// The rates of the drag in a step, along each of `axes`: linear + quadratic |u|.
struct Resistance {
    axes: mat3x3f,
    linear: vec3f,
    quadratic: vec3f,
}

// At this rate the velocity is below the rounding of the populations. It keeps the squares below finite.
const STIFFEST = 1e9;

{% macro total(values) %}{% for zone in zones %}{{ " + " if not loop.first }}fractions[{{ zone }}] * vec3f({{ values[zone]|join(", ") }}){% endfor %}{% endmacro %}
fn resistance_of(fractions: ZoneFractions) -> Resistance {
    var r: Resistance;
    {% for frame in porous_zone.frames %}
    if {{ "true" if loop.first else "false" }}{% for zone in frame.zones %} || fractions[{{ zone }}] > 0.0{% endfor %} {
        r = Resistance(mat3x3f({{ frame.axes|join(", ") }}), {{ total(frame.linear) }}, {{ total(frame.quadratic) }});
    }
    {% endfor %}
    let linear = min(r.linear * units.time_step, vec3f(STIFFEST));
    return Resistance(r.axes, linear, min(r.quadratic * units.cell, vec3f(STIFFEST)));
}

// Solves u = free - (linear + quadratic |u|) u / 2 for u. Along a given direction of u that is a quadratic in |u|, so
// one round is exact for an isotropic zone. Any |u| gives a drag that only takes energy away, however stiff it is.
fn porous_zone_implicit_drag(site: Site, free: vec3f) -> vec3f {
    let fractions = zone_fractions(site);
    if !is_porous(fractions) { return vec3f(); }
    let r = resistance_of(fractions);
    let along_axes = free * r.axes;
    var u = along_axes / (1.0 + 0.5 * r.linear);
    for (var round = 0u; round < 4u; round++) {
        let direction = u * inverseSqrt(max(dot(u, u), 1e-36));
        let a = 0.5 * dot(direction * direction, r.quadratic);
        let b = 1.0 + 0.5 * dot(direction * direction, r.linear);
        let c = dot(direction, along_axes);
        let speed = 2.0 * c / (b + sqrt(b * b + 4.0 * a * c));
        u = along_axes / (1.0 + 0.5 * (r.linear + r.quadratic * speed));
    }
    return r.axes * (2.0 * (u - along_axes));
}

// The drag at `velocity`, with no rate above `stiffest`.
fn drag_of(r: Resistance, velocity: vec3f, stiffest: f32) -> vec3f {
    return -(r.axes * (min(r.linear + r.quadratic * length(velocity), vec3f(stiffest)) * (velocity * r.axes)));
}

// A velocity that is interpolated, or given at the start, may be far more than a stiff zone lets through. So this drag
// is at most the gradient that changes the density by 3% across one cell. Guarded by `a_zone_is_stable_at_any_permeability`.
const LARGEST_DRAG = 0.01;

fn porous_zone_drag(site: Site, velocity: vec3f) -> vec3f {
    let drag = drag_of(resistance_of(zone_fractions(site)), velocity, STIFFEST);
    return drag * (LARGEST_DRAG / max(length(drag), LARGEST_DRAG));
}
