{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}

// Fills the window; or its values, if the field is a scalar.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let spot = spot_in(n, padded_size());
    if spot.box >= window.count { return; }
    let cell = cell_of(spot) - vec3i(window.margin);
    if any(!PERIODIC & ((cell < vec3i()) | (cell >= DOMAIN))) {
        states[n] = vec4f(0.0, 0.0, 0.0, NO_FLUID);
        return;
    }
    states[n] = read_state(0u, cell);
    {% for s in scalars %}
    if window.field == {{ fields|length + s.n }}u { values[n] = {{ s.reference }} + read_state({{ 1 + s.n }}u, cell).w; }
    {% endfor %}
}
