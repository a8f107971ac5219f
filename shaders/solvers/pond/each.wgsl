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
