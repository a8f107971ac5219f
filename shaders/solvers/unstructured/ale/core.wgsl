// What every kernel of a gas on a mesh starts from. A length of 1 is what a population crosses along an axis in a step.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}

{{ host_struct("AleSetup") }}

// Density, velocity and temperature. Nodes store these, and their populations, less those of the stream.
alias Gas = vec4f;
alias Populations = array<f32, 9>;

var<uniform> setup: AleSetup;
{{ declare(sets) }}
{% for copy in ["before", "after"] %}
fn delta_{{ copy }}(node: u32) -> Gas {
    return Gas({% for n in range(4) %}{{ copy }}[{{ 9 * sets|length + n }}u * setup.count + node], {% endfor %});
}

{% endfor %}
fn set_delta(node: u32, delta: Gas) {
    {% for n in range(4) %}
    after[{{ 9 * sets|length + n }}u * setup.count + node] = delta[{{ n }}];
    {% endfor %}
}

{% include "solvers/unstructured/ale/elements.wgsl" %}
{% include "solvers/unstructured/ale/frames.wgsl" %}
{% include "solvers/unstructured/ale/gas.wgsl" %}
