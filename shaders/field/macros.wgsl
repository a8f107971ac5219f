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
