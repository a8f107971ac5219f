// A record for each node, in the case's units: its position, the area that it stands for, and its fields.
// The offsets of `src/case/expr/offsets.rs` have been subtracted from positions and pressures.
const RECORD = {{ record.width }}u;
const POSITION = {{ record.position }}u;
const AREA = {{ record.area }}u;

fn recorded_position(node: u32) -> vec2f {
    return vec2f(records(POSITION, node), records(POSITION + 1u, node));
}

// Negative for a node that is not in use.
fn recorded_area(node: u32) -> f32 {
    return records(AREA, node);
}

fn record_geometry(node: u32, position: vec2f, area: f32) {
    set_records(POSITION, node, position.x);
    set_records(POSITION + 1u, node, position.y);
    set_records(AREA, node, area);
}
{% for field in record.fields %}

{% if field.words == 1 %}
fn recorded_{{ field.name }}(node: u32) -> f32 { return records({{ field.slot }}u, node); }
fn record_{{ field.name }}(node: u32, value: f32) { set_records({{ field.slot }}u, node, value); }
{% else %}
fn recorded_{{ field.name }}(node: u32) -> vec{{ field.words }}f {
    return vec{{ field.words }}f({% for n in range(field.words) %}records({{ field.slot + n }}u, node), {% endfor %});
}

fn record_{{ field.name }}(node: u32, value: vec{{ field.words }}f) {
    {% for n in range(field.words) %}
    set_records({{ field.slot + n }}u, node, value[{{ n }}]);
    {% endfor %}
}
{% endif %}
{% endfor %}
