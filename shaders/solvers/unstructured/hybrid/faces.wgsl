// Evaluates the boundary values that depend on the time.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

// The fraction of the cycle at which the coming step ends.
var<uniform> cycle_fraction: vec4f;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&entries) { return; }
    let p = vec3f(entries[n].position, 0.0);
    let t = time_after(cycle_fraction.x);
    {% for source in sources if source.varies %}
    if entries[n].source == {{ source.n }}u {
        let turning = spin_{{ source.n }}(p, t) * perpendicular(p.xy - vec2f({{ source.pivot|join(", ") }}));
        boundary_values[n] = vec4f(velocity_{{ source.n }}(p, t).xy + turning, 0.0, pressure_{{ source.n }}(p, t));
    }
    {% endfor %}
}
