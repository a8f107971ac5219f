{% if storage.half %}
enable f16;
{% endif %}
// The fields of a solver: where a cell and its neighbours are, and the accessors of each field.
// A kernel may set `read_only` to the names of fields that it does not write, before it includes this file.
{% from "field/macros.wgsl" import accessors %}
{% include "common/threads.wgsl" %}
{% if storage.table %}
{% include "field/site_in_blocks.wgsl" %}
{% elif storage.cells %}
{% include "field/site_in_box.wgsl" %}
{% else %}
{% include "field/site_in_layers.wgsl" %}
{% endif %}
{% if storage.lattice %}
{% include "field/populations.wgsl" %}
{% endif %}

{% for field in storage.fields if field.components > 0 %}
{% if field.is_double_buffered %}
{{ accessors(field.name, field, false) }}
{{ accessors("next_" ~ field.name, field, true) }}
{% else %}
{{ accessors(field.name, field, field.name not in read_only) }}
{% endif %}
{% endfor %}
