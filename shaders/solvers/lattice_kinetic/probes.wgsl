{% include "solvers/lattice_kinetic/state.wgsl" %}

// As `flow/probes.wgsl`.
var<storage> probed_cells: array<vec4i>;
var<storage, read_write> probed_values: array<vec4f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&probed_cells) { return; }
    let first = {{ 1 + (scalars|length + 3) // 4 }}u * n;
    probed_values[first] = read_state(0u, probed_cells[n].xyz);
    {% for s in scalars %}
    probed_values[first + {{ 1 + s.n // 4 }}u][{{ s.n % 4 }}] = read_state({{ 1 + s.n }}u, probed_cells[n].xyz).w;
    {% endfor %}
}
