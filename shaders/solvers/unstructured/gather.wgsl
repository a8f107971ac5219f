{# Interpolated streaming: a population is a weighted sum over a stencil round its departure point.
   The state is the double-buffered field `unknowns`, whose copies are those from before and after the step.
   `sets` names the sets of D2Q9 populations, which are its first components. #}

{% macro declare(sets) %}
{% for set in sets %}
{% set first = population_count * loop.index0 %}

{% for copy, field in [["before", "unknowns"], ["after", "next_unknowns"]] %}
fn {{ set }}_{{ copy }}(node: u32) -> Populations {
    return Populations({% for i in range(population_count) %}{{ field }}({{ first + i }}u, node), {% endfor %});
}

{% endfor %}
fn set_{{ set }}(node: u32, values: Populations) {
    {% for i in range(population_count) %}
    set_next_unknowns({{ first + i }}u, node, values[{{ i }}]);
    {% endfor %}
}
{% endfor %}
{% endmacro %}

{# Adds one node of a stencil to direction `d` of each of the `sets`, which are variables of those names. #}
{% macro take(sets, d, node, weight) %}
    {% for set in sets %}
    {{ set }}[{{ d.i }}] += {{ weight }} * unknowns({{ population_count * loop.index0 + d.i }}u, {{ node }});
    {% endfor %}
{% endmacro %}
