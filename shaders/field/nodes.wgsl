// The accessors of the fields on a list of nodes (`src/field/nodes.rs`). A kernel that also writes the present copy of
// a double-buffered field sets `updates_in_place` before it includes this file.
{% from "field/macros.wgsl" import accessors %}
{% for field in node_fields %}
var<uniform> {{ field.name }}_pitch: u32;
{{ accessors(field.name, field, updates_in_place is defined or not field.is_double_buffered) }}
{% if field.is_double_buffered %}
{{ accessors("next_" ~ field.name, field, true) }}
{% endif %}
{% endfor %}
