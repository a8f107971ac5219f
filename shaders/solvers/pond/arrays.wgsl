{# A set of arrays, spread over as many bindings as it needs: `name(k, at)` reads one, and `set_name` writes it. #}
{% macro arrays(name, layout, access, stride="setup.stride") %}
{% for part in range(layout.parts) %}
var<storage, {{ access }}> {{ name }}_{{ part }}: array<f32>;
{% endfor %}

fn {{ name }}(k: u32, at: u32) -> f32 {
    {% for part in range(1, layout.parts)|reverse %}
    if k >= {{ part * layout.each }}u { return {{ name }}_{{ part }}[(k - {{ part * layout.each }}u) * {{ stride }} + at]; }
    {% endfor %}
    return {{ name }}_0[k * {{ stride }} + at];
}
{% if access == "read_write" %}

fn set_{{ name }}(k: u32, at: u32, value: f32) {
    {% for part in range(1, layout.parts)|reverse %}
    if k >= {{ part * layout.each }}u { {{ name }}_{{ part }}[(k - {{ part * layout.each }}u) * {{ stride }} + at] = value; return; }
    {% endfor %}
    {{ name }}_0[k * {{ stride }} + at] = value;
}
{% endif %}
{% endmacro %}

{# Five numbers in D + 2 arrays from `first` on: two scalars round a vector. #}
{% macro load(name, at, dimensions, first="0u") %}
amounts({{ name }}({{ first }}, {{ at }}), vec3f({% for a in range(3) %}{% if a < dimensions %}{{ name }}({{ first }} + {{ a + 1 }}u, {{ at }}){% else %}0.0{% endif %}, {% endfor %}), {{ name }}({{ first }} + {{ dimensions + 1 }}u, {{ at }}))
{%- endmacro %}

{% macro store(name, at, value, dimensions, first="0u") %}
set_{{ name }}({{ first }}, {{ at }}, {{ value }}[1].x);
{% for a in range(dimensions) %}
set_{{ name }}({{ first }} + {{ a + 1 }}u, {{ at }}, {{ value }}[0][{{ a }}]);
{% endfor %}
set_{{ name }}({{ first }} + {{ dimensions + 1 }}u, {{ at }}, {{ value }}[1].y);
{% endmacro %}
