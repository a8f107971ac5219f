{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}

// The criterion of adaptation over each corner of the window's blocks, in the case's units.
{{ host_struct("IndicatorValue") }}

var<storage, read_write> readings: array<IndicatorValue>;

{% if criterion.expression %}
// In the order of FLOW_VALUES in `src/case/refine.rs`.
var<private> given: array<f32, 7>;
fn criterion(p: vec3f, t: Ticks) -> f32 { {{ criterion.expression }} }
{% endif %}

fn bend(at: u32, stride: u32) -> vec3f {
    if !has_fluid(at - stride) || !has_fluid(at + stride) { return vec3f(); }
    return states[at - stride].xyz - 2.0 * states[at].xyz + states[at + stride].xyz;
}

fn size_of(m: mat3x3f) -> f32 {
    return sqrt(dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2]));
}

fn measure(at: u32, cell: vec3i) -> f32 {
    {% if criterion.name == "Curvature" %}
    return size_of(mat3x3f(bend(at, strides().x), bend(at, strides().y), bend(at, strides().z))) / (units.time_step * units.cell);
    {% elif criterion.name == "Interface" %}
    return length(slopes(SHARE_READ, site_of(cell)).xyz);
    {% elif criterion.name == "Scalar" %}
    let site = site_of(cell);
    let f = incoming(site);
    let m = moments(f, site);
    return length(take_scalar_{{ criterion.scalar }}(site, m, eddy_tau_of(f, m)).xyz) / units.cell;
    {% elif criterion.name == "Gradient" %}
    return size_of(gradient(at)) / units.time_step;
    {% elif criterion.name == "Vorticity" %}
    return length(curl(gradient(at))) / units.time_step;
    {% else %}
    let u = states[at].xyz / units.speed;
    let g = gradient(at) * (1.0 / units.time_step);
    let pressure = units.reference_pressure + states[at].w / units.pressure;
    given = array(u.x, u.y, u.z, length(u), pressure, length(curl(g)), sqrt(2.0) * norm(symmetric(g)));
    return criterion(position(cell, vec3f()), now());
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let corners = min(BLOCK, vec3u(2u));
    let half = BLOCK / corners;
    let corner = spot_in(thread_index(thread), corners);
    if corner.box >= window.count { return; }
    let slot = site_of(origin_of(corner.box)).index;
    var reading = IndicatorValue(-3e38, 0.0, 0.0);
    for (var n = 0u; n < half.x * half.y * half.z; n++) {
        let spot = Spot(corner.box, corner.cell * half + cell_in_box(n, half));
        if has_fluid(entry_of(spot)) && is_leaf(slot + dot(spot.cell, STRIDE)) {
            let value = measure(entry_of(spot), cell_of(spot));
            reading = IndicatorValue(max(reading.peak, value), reading.sum + value, reading.count + 1.0);
        }
    }
    readings[window.first * corners.x * corners.y * corners.z + thread_index(thread)] = reading;
}
