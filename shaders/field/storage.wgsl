{% if storage.half %}
enable f16;
{% endif %}
// The fields of a solver: where a cell and its neighbours are, and the accessors of each field.
{% include "common/threads.wgsl" %}
{% include "field/site_in_blocks.wgsl" if storage.table else "field/site_in_box.wgsl" %}
{% if storage.lattice %}
{% include "field/populations.wgsl" %}
{% endif %}

{% for field in storage.fields if field.precision != "Opaque" %}
{% set type = field.precision|lower %}
{% set element = "component * whole_pitch() + place_of(index)" if field.is_whole_domain else "component * pitch() + index" %}
var<storage, read_write> {{ field.name }}_0: array<{{ type }}>;
fn {{ field.name }}(component: u32, index: u32) -> {{ type }} { return {{ field.name }}_0[{{ element }}]; }
fn set_{{ field.name }}(component: u32, index: u32, value: {{ type }}) { {{ field.name }}_0[{{ element }}] = value; }

{% endfor %}
