// Sums over the records. The first field is the velocity, or what stands for it.
{% include "solvers/unstructured/core.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% macro as_vector(name) %}
{%- for field in record.fields if field.name == name %}vec2f(recorded_{{ name }}(node){{ ", 0.0" if field.words == 1 else "" }}){% endfor -%}
{% endmacro %}
{% set names = record.fields|map(attribute="name")|list %}

// The first node of each workgroup, and the one after the last of its group.
var<storage> spans: array<vec2u>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&spans) { return; }
    let span = spans[group_index(thread)];
    let node = span.x + thread.lane;
    var own: PartialSums;
    // A node that is not in use has a negative area.
    if node < span.y && recorded_area(node) >= 0.0 {
        let area = recorded_area(node);
        let p = vec3f(recorded_position(node), 0.0);
        let velocity = {{ as_vector(names[0]) }};
        let density = {{ "recorded_density(node)" if "density" in names else "1.0" }};
        own.sums[0] = area * vec4f(1.0, density, 0.5 * dot(velocity, velocity), 0.0) + vec4f(0.0, 0.0, 0.0, 1.0);
        own.sums[1] = area * vec4f(velocity, 0.0, 0.0);
        {% for name in exact %}
        {
            let exact = exact_{{ name }}(p, time_after(0.0)).xy;
            let error = {{ as_vector(name) }} - exact;
            own.sums[{{ 2 + loop.index0 }}] = vec4f(area * dot(error, error), area * dot(exact, exact), dot(error, error), 0.0);
        }
        {% endfor %}
        own.peak = peak_of(dot(velocity, velocity), bitcast<vec3u>(p));
        if !(density > 0.0{{ " && recorded_temperature(node) > 0.0" if "temperature" in names else "" }}) { own.peak.w = 0x7fffffffu; }
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
