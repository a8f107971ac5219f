{# A function from the index of a direction to its weight. #}
{% macro weights_by_index(name, directions) %}
fn {{ name }}(i: u32) -> f32 {
    var weight = {{ directions[0].weight }}f;
    {% for d in directions[1:] if d.weight != directions[d.i - 1].weight %}
    weight = select(weight, {{ d.weight }}f, i >= {{ d.i }}u);
    {% endfor %}
    return weight;
}
{% endmacro %}

{# The buffers of a plain field, `name(component, index)` to read it and, if it `is_written`, `set_name`. #}
{% macro accessors(name, field, is_written) %}
{% set type = field.precision|lower %}
{% set each = field.split.per_binding %}
{% set in_array = " * whole_pitch() + place_of(index)" if field.is_whole_domain else " * face_pitch() + index" if field.is_on_faces else " * pitch() + index" %}
{% for binding in range(field.split.bindings) %}
var<storage, {{ "read_write" if is_written else "read" }}> {{ name }}_{{ binding }}: array<{{ type }}>;
{% endfor %}

fn {{ name }}(component: u32, index: u32) -> {{ type }} {
    {% for binding in range(1, field.split.bindings)|reverse %}
    if component >= {{ binding * each }}u { return {{ name }}_{{ binding }}[(component - {{ binding * each }}u){{ in_array }}]; }
    {% endfor %}
    return {{ name }}_0[component{{ in_array }}];
}
{% if is_written %}

fn set_{{ name }}(component: u32, index: u32, value: {{ type }}) {
    {% for binding in range(1, field.split.bindings)|reverse %}
    if component >= {{ binding * each }}u { {{ name }}_{{ binding }}[(component - {{ binding * each }}u){{ in_array }}] = value; return; }
    {% endfor %}
    {{ name }}_0[component{{ in_array }}] = value;
}
{% endif %}
{% endmacro %}
