{# `Amounts` as D + 2 components of the field `name`, from `first` on: mass, momentum and energy. #}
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

{# Runs its body for every population of `L`, with its index `k`, its node `c`, `cc` = |c|^2 and its weight `w`. #}
{% macro each(L) %}
    for (var index = 0u; index < {{ L.rows }}u; index++) {
        let row = {{ L.name }}_row(index);
        {% for node in L.nodes %}
        {
            let k = row.first + {{ loop.index0 }}u;
            let c = vec3f({{ node }}, row.c.yz);
            let cc = dot(c, c);
            let w = {{ L.weights[loop.index0] }} * row.weight;
    {{ caller() }}
        }
        {% endfor %}
    }
{% endmacro %}
