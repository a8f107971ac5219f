{# Interpolated streaming: a population is a weighted sum over a stencil round its departure point.
   The state is a structure of arrays of `setup.count` values, in one copy from `before` the step and one for `after` it.
   `sets` names the sets of D2Q9 populations, with which it starts. #}

{% macro declare(sets) %}
var<storage> before: array<f32>;
var<storage, read_write> after: array<f32>;
{% for set in sets %}
{% set first = population_count * loop.index0 %}

{% for copy in ["before", "after"] %}
fn {{ set }}_{{ copy }}(node: u32) -> Populations {
    return Populations({% for i in range(population_count) %}{{ copy }}[{{ first + i }}u * setup.count + node], {% endfor %});
}

{% endfor %}
fn set_{{ set }}(node: u32, values: Populations) {
    {% for i in range(population_count) %}
    after[{{ first + i }}u * setup.count + node] = values[{{ i }}];
    {% endfor %}
}
{% endfor %}
{% endmacro %}

{# Adds one node of a stencil to direction `d` of each of the `sets`, which are variables of those names. #}
{% macro take(sets, d, node, weight) %}
    {% for set in sets %}
    {{ set }}[{{ d.i }}] += {{ weight }} * before[{{ population_count * loop.index0 + d.i }}u * setup.count + {{ node }}];
    {% endfor %}
{% endmacro %}
