// Included by every `Ale` kernel. A population moves a length of 1 along an axis in one step.
// Equation numbers are those of Bhadauria et al. 2021.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}

{{ host_struct("AleSetup") }}

// Density, velocity and temperature. Nodes store these, and their populations, as differences from the free stream's:
// such a difference is called `delta`.
alias Gas = vec4f;
alias Populations = array<f32, {{ population_count }}>;

// A bit for each direction.
const ALL_DIRECTIONS = {{ 2 ** population_count - 1 }}u;

var<uniform> setup: AleSetup;
{{ declare(sets) }}
{% for copy, field in [["before", "unknowns"], ["after", "next_unknowns"]] %}
fn delta_{{ copy }}(node: u32) -> Gas {
    return Gas({% for n in range(gas_values) %}{{ field }}({{ first_gas_array + n }}u, node), {% endfor %});
}

{% endfor %}
fn set_delta(node: u32, delta: Gas) {
    {% for n in range(gas_values) %}
    set_next_unknowns({{ first_gas_array + n }}u, node, delta[{{ n }}]);
    {% endfor %}
}

{% include "solvers/unstructured/ale/elements.wgsl" %}
{% include "solvers/unstructured/ale/frames.wgsl" %}
{% include "solvers/unstructured/ale/gas.wgsl" %}
