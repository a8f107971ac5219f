{# Copies the plain fields in `words` between the cell `index` and `buffer`, in which they start at `first`. #}
{% macro pack(words, buffer, first, index) %}
{% for field in words.fields %}
for (var k = 0u; k < {{ field.components }}u; k++) {
    {{ buffer }}[{{ first }} + {{ field.first }}u + k] = bitcast<u32>({{ field.name }}(k, {{ index }}));
}
{% endfor %}
{% endmacro %}

{% macro unpack(words, buffer, first, index) %}
{% for field in words.fields %}
for (var k = 0u; k < {{ field.components }}u; k++) {
    set_{{ field.name }}(k, {{ index }}, bitcast<{{ field.precision|lower }}>({{ buffer }}[{{ first }} + {{ field.first }}u + k]));
}
{% endfor %}
{% endmacro %}
