// The equilibrium of the initial state.
{% include "solvers/unstructured/ale/core.wgsl" %}

var<storage, read_write> stresses: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let node = thread_index(thread);
    if node >= setup.count { return; }
    let temperature = {{ "recorded_temperature(node) / setup.temperature" if thermal else "setup.stream.w" }};
    let gas = Gas(recorded_density(node) / setup.density, recorded_velocity(node) / setup.speed, temperature);
    set_delta(node, gas - setup.stream);
    set_f(node, f_equilibrium(gas - setup.stream, vec2f()));
    {% if thermal %}
    set_g(node, g_equilibrium(gas - setup.stream));
    {% endif %}
    if node < setup.on_boundary { stresses[node] = vec4f(vec2f(setup.stream.w - gas.x * gas.w), 0.0, 0.0); }
}
