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

{# The pitch of a page, or `otherwise` if the patch has it. #}
{% macro pitch_of(page, otherwise) %}{{ otherwise if page.pitch is none else page.pitch ~ "u" }}{% endmacro %}

{# A statement for each buffer of a plain field, of which the one that holds `component` at `place` runs. It has `before`
   and `after` round that element, and must return. #}
{% macro on_element(name, field, before, after) %}
    {% set spread = field.spread %}
    {% for number in range(spread.pages|length)|reverse %}
    {% set page = spread.pages[number] %}
    {% set pitch = pitch_of(page, field.name ~ "_pitch" if field.is_on_nodes else "face_pitch()" if field.is_on_faces else "pitch()") %}
    {% set in_array = "place" ~ (" - " ~ page.first ~ "u" if number else "") %}
    {{ "if place >= " ~ page.first ~ "u " if number else "" }}{
        {% for binding in range(spread.bindings)|reverse %}
        {% set first = binding * spread.per_binding %}
        {{ "if component >= " ~ first ~ "u " if binding else "" }}{ {{ before }}{{ name }}_{{ number * spread.bindings + binding }}[{{ "(component - " ~ first ~ "u) * " ~ pitch ~ " + " if spread.per_binding > 1 else "" }}{{ in_array }}]{{ after }} }
        {% endfor %}
    }
    {% endfor %}
{% endmacro %}

{# The buffers of a plain field, `name(component, index)` to read it and, if it `is_written`, `set_name`. #}
{% macro accessors(name, field, is_written) %}
{% set is_atomic = field.precision == "AtomicU32" %}
{% set type = {"F32": "f32", "U32": "u32", "AtomicU32": "u32", "Vec2F32": "vec2f", "Vec4F32": "vec4f"}[field.precision] %}
{% set place = "place_of(index)" if field.is_whole_domain else "index" %}
{% for binding in range(field.spread.bindings * field.spread.pages|length) %}
var<storage, {{ "read_write" if is_written else "read" }}> {{ name }}_{{ binding }}: array<{{ "atomic<u32>" if is_atomic else type }}>;
{% endfor %}
fn {{ name }}_at(component: u32, place: u32) -> {{ type }} {
{{ on_element(name, field, "return atomicLoad(&", ");") if is_atomic else on_element(name, field, "return ", ";") -}}
}
fn {{ name }}(component: u32, index: u32) -> {{ type }} { return {{ name }}_at(component, {{ place }}); }
{% if is_written %}
fn set_{{ name }}_at(component: u32, place: u32, value: {{ type }}) {
{{ on_element(name, field, "atomicStore(&", ", value); return;") if is_atomic else on_element(name, field, "", " = value; return;") -}}
}
fn set_{{ name }}(component: u32, index: u32, value: {{ type }}) { set_{{ name }}_at(component, {{ place }}, value); }
{% endif %}
{% if is_atomic %}
fn lower_{{ name }}_at(component: u32, place: u32, value: u32) -> u32 {
{{ on_element(name, field, "return atomicMin(&", ", value);") -}}
}
{% endif %}
{% endmacro %}
