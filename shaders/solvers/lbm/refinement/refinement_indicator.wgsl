{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

// The criterion of adaptation over each corner of the tile's blocks, in the case's units.
{{ host_struct("IndicatorValue") }}

var<storage, read_write> indicators: array<IndicatorValue>;
// The steps of level 0 until the grid that they ask for is there.
var<uniform> lead_steps: u32;

{% if criterion.expression %}
// In the order of FLOW_VALUES in `src/case/refine.rs`.
var<private> given: array<f32, 7>;
fn criterion(p: vec3f, t: Ticks) -> f32 { {{ criterion.expression }} }
{% endif %}

{% for module in hooks.refinement_indicator %}
{% include "physics/" ~ module ~ "/refinement_indicator.wgsl" %}
{% endfor %}

fn second_difference(at: u32, stride: u32) -> vec3f {
    if !has_fluid(at - stride) || !has_fluid(at + stride) { return vec3f(); }
    return states[at - stride].xyz - 2.0 * states[at].xyz + states[at + stride].xyz;
}

fn size_of(m: mat3x3f) -> f32 {
    return sqrt(dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2]));
}

fn indicator_at(at: u32, cell: vec3i) -> f32 {
    {% if criterion.name == "Curvature" %}
    return size_of(mat3x3f(second_difference(at, strides().x), second_difference(at, strides().y), second_difference(at, strides().z))) / (units.time_step * units.cell);
    {% elif hooks.refinement_indicator %}
    return {{ hooks.refinement_indicator[0] }}_refinement_indicator(site_of(cell));
    {% elif criterion.name == "Gradient" %}
    return size_of(gradient(at)) / units.time_step;
    {% elif criterion.name == "Vorticity" %}
    return length(curl(gradient(at))) / units.time_step;
    {% else %}
    let u = states[at].xyz / units.speed;
    let g = gradient(at) * (1.0 / units.time_step);
    let pressure = units.reference_pressure + states[at].w / units.pressure;
    given = array(u.x, u.y, u.z, length(u), pressure, length(curl(g)), sqrt(2.0) * norm(symmetric(g)));
    return criterion(position(cell, vec3f()), add_ticks(now(), ticks_of(lead_steps, units.step_ticks)));
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let corners = min(BLOCK, vec3u(2u));
    let half = BLOCK / corners;
    let corner = tile_cell_in(thread_index(thread), corners);
    if corner.box >= tile.count { return; }
    let slot = site_of(origin_of(corner.box)).index;
    var indicator = IndicatorValue(-3e38, 0.0, 0.0, array(0.0, 0.0, 0.0));
    for (var n = 0u; n < half.x * half.y * half.z; n++) {
        let tile_cell = TileCell(corner.box, corner.cell * half + cell_in_box(n, half));
        if has_fluid(entry_of(tile_cell)) && is_leaf(slot + dot(tile_cell.cell, STRIDE)) {
            let value = indicator_at(entry_of(tile_cell), cell_of(tile_cell));
            let u = states[entry_of(tile_cell)].xyz;
            if value > indicator.peak { indicator.velocity = array(u.x, u.y, u.z); }
            indicator = IndicatorValue(max(indicator.peak, value), indicator.sum + value, indicator.count + 1.0, indicator.velocity);
        }
    }
    indicators[tile.first * corners.x * corners.y * corners.z + thread_index(thread)] = indicator;
}
