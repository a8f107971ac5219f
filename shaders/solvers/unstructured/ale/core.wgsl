// What every kernel of a gas on a mesh starts from. A length of 1 is what a population crosses along an axis in a step.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}

struct Setup {
    stream: Gas,
    count: u32,
    // The nodes on the edge come first.
    on_edge: u32,
    elements: u32,
    gamma: f32,
    viscosity: f32,
    prandtl: f32,
    // One unit of the device, in the case's.
    length: f32,
    speed: f32,
    density: f32,
    pressure: f32,
    temperature: f32,
    spare: u32,
}

// Density, velocity and temperature. Nodes store these, and their populations, less those of the stream.
alias Gas = vec4f;
alias Populations = array<f32, 9>;

var<uniform> setup: Setup;
{{ declare(sets) }}
{% for copy in ["before", "after"] %}
fn excess_{{ copy }}(node: u32) -> Gas {
    return Gas({% for n in range(4) %}{{ copy }}[{{ 9 * sets|length + n }}u * setup.count + node], {% endfor %});
}

{% endfor %}
fn set_excess(node: u32, excess: Gas) {
    {% for n in range(4) %}
    after[{{ 9 * sets|length + n }}u * setup.count + node] = excess[{{ n }}];
    {% endfor %}
}

{% include "solvers/unstructured/ale/elements.wgsl" %}
{% include "solvers/unstructured/ale/frames.wgsl" %}
{% include "solvers/unstructured/ale/gas.wgsl" %}
