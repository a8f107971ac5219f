// Included by every `Meshless` kernel. The populations are stored after their collision, as f - w.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}
{% include "solvers/unstructured/d2q9.wgsl" %}

{{ host_struct("MeshlessSetup") }}

var<uniform> setup: MeshlessSetup;
{{ declare(["f"]) }}

fn position_of(point: u32) -> vec3f {
    return vec3f(recorded_position(point), 0.0);
}

// The velocity that the body force adds in a step, this many steps from now.
fn velocity_increment(point: u32, steps: f32) -> vec3f {
    return {{ "acceleration(position_of(point), time_after(steps)) / setup.acceleration" if forced else "vec3f()" }};
}
