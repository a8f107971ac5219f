// What a solver shows of each node, in the case's units: where it is, the area that it stands for, and its fields.
// Positions and pressures are less the offsets of `src/case/offsets.rs`.
const RECORD = {{ record.width }}u;
var<storage, read_write> records: array<f32>;

fn recorded_position(node: u32) -> vec2f {
    return vec2f(records[RECORD * node], records[RECORD * node + 1u]);
}

fn recorded_area(node: u32) -> f32 {
    return records[RECORD * node + 2u];
}

fn record_place(node: u32, position: vec2f, area: f32) {
    records[RECORD * node] = position.x;
    records[RECORD * node + 1u] = position.y;
    records[RECORD * node + 2u] = area;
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
