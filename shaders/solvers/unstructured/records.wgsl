// A record for each node, in the case's units: its position, the area that it stands for, and its fields.
// The offsets of `src/case/expr/offsets.rs` have been subtracted from positions and pressures.
const RECORD = {{ record.width }}u;
const POSITION = {{ record.position }}u;
const AREA = {{ record.area }}u;
var<storage, read_write> records: array<f32>;

fn recorded_position(node: u32) -> vec2f {
    return vec2f(records[RECORD * node + POSITION], records[RECORD * node + POSITION + 1u]);
}

// Negative for a node that is not in use.
fn recorded_area(node: u32) -> f32 {
    return records[RECORD * node + AREA];
}

fn record_geometry(node: u32, position: vec2f, area: f32) {
    records[RECORD * node + POSITION] = position.x;
    records[RECORD * node + POSITION + 1u] = position.y;
    records[RECORD * node + AREA] = area;
}
{% for field in record.fields %}
{% set at = "RECORD * node + " ~ field.slot ~ "u" %}

{% if field.words == 1 %}
fn recorded_{{ field.name }}(node: u32) -> f32 { return records[{{ at }}]; }
fn record_{{ field.name }}(node: u32, value: f32) { records[{{ at }}] = value; }
{% else %}
fn recorded_{{ field.name }}(node: u32) -> vec{{ field.words }}f {
    return vec{{ field.words }}f({% for n in range(field.words) %}records[{{ at }} + {{ n }}u], {% endfor %});
}

fn record_{{ field.name }}(node: u32, value: vec{{ field.words }}f) {
    {% for n in range(field.words) %}
    records[{{ at }} + {{ n }}u] = value[{{ n }}];
    {% endfor %}
}
{% endif %}
{% endfor %}
