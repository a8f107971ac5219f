// Solves the tridiagonal system of each mode, for the change of psi.
{% set is_cyclic = false %}
{% include "solvers/unstructured/hybrid/differences/modes.wgsl" %}
{% include "common/tridiagonal.wgsl" %}

fn slot(mode: i32, n: i32) -> u32 {
    return u32(mode) + setup.modes * u32(n);
}

fn row(mode: i32, n: i32) -> vec4f {
    let residual = amplitudes(0u, index_on_line(u32(mode), u32(n)));
    let factor = 1.0 / (setup.step[{{ line_axis }}] * setup.step[{{ line_axis }}]);
    if n > 0 && n < setup.counts[{{ line_axis }}] - 1 { return vec4f(factor, -2.0 * factor - basis[mode], factor, residual); }
    // On an open side, the second normal derivative of psi is zero.
    if is_open({{ 2 * line_axis }}u + u32(n > 0)) { return vec4f(0.0, -basis[mode], 0.0, residual); }
    {% if is_ring %}
    if mode == 0 && n > 0 { return vec4f(-1.0, 1.0, 0.0, residual); }
    {% endif %}
    return vec4f(0.0, 1.0, 0.0, 0.0);
}

fn solved(mode: i32, n: i32, change: f32) {
    set_amplitudes(0u, index_on_line(u32(mode), u32(n)), change);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if thread_index(thread) < setup.modes { solve_line(i32(thread_index(thread)), setup.counts[{{ line_axis }}]); }
}
