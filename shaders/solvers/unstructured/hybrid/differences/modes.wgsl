// The Poisson solver transforms across its lines into the eigenvectors of the second difference: the modes.
{% include "solvers/unstructured/hybrid/core.wgsl" %}

// Minus the eigenvalue of each mode, and then each mode on all nodes across.
var<storage> basis: array<f32>;

fn nodes_across() -> u32 {
    return u32(setup.counts[{{ 1 - line_axis }}]);
}

fn mode_at(mode: u32, across: u32) -> f32 {
    return basis[setup.modes + mode * nodes_across() + across];
}

fn index_on_line(across: u32, along: u32) -> u32 {
    return {{ "along + u32(setup.counts.x) * across" if line_axis == 0 else "across + u32(setup.counts.x) * along" }};
}
