// Volume integrals, error norms and the highest speed, from the records.
// The first field is the velocity, or what stands for it.
{% include "solvers/unstructured/core.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% macro as_vector(name) %}
{%- for field in record.fields if field.name == name %}vec2f(recorded_{{ name }}(node){{ ", 0.0" if field.words == 1 else "" }}){% endfor -%}
{% endmacro %}
{% set names = record.fields|map(attribute="name")|list %}

{{ host_struct("NodeSpan") }}

{{ sums_struct("NodeIntegrals") }}

{{ sums_struct("NodeErrorSums") }}

var<storage> spans: array<NodeSpan>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&spans) { return; }
    let span = spans[group_index(thread)];
    let node = span.first + thread.lane;
    var partial: PartialSums;
    if node < span.end && recorded_area(node) >= 0.0 {
        let area = recorded_area(node);
        let p = vec3f(recorded_position(node), 0.0);
        let velocity = {{ as_vector(names[0]) }};
        let density = {{ "recorded_density(node)" if "density" in names else "1.0" }};
        var integrals: NodeIntegrals;
        integrals.area = area;
        integrals.mass = area * density;
        integrals.kinetic_energy = area * (0.5 * dot(velocity, velocity));
        integrals.nodes = 1.0;
        integrals.first_field = vec3f(area * velocity, 0.0);
        partial = with_node_integrals(partial, {{ integral_sums[0] }}u, integrals);
        {% for name in exact %}
        {
            let exact = exact_{{ name }}(p, time_after(0.0)).xy;
            let error = {{ as_vector(name) }} - exact;
            var errors: NodeErrorSums;
            errors.error = area * dot(error, error);
            errors.exact = area * dot(exact, exact);
            errors.unweighted_error = dot(error, error);
            partial = with_node_error_sums(partial, {{ error_sums[loop.index0] }}u, errors);
        }
        {% endfor %}
        partial.peak = peak_of(dot(velocity, velocity), bitcast<vec3u>(p));
        // A state that is not physical makes the peak NaN.
        if !is_positive(density){{ " || !is_positive(recorded_temperature(node))" if "temperature" in names else "" }} { partial.peak.w = 0x7fffffffu; }
    }
    merge_workgroup(thread.lane, partial, WORKGROUP, group_index(thread), 1.0);
}
