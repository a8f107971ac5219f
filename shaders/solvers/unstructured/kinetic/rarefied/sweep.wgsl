// What the kernels of a sweep along one axis share. A line is a row of Gauss points along it.
{% include "solvers/unstructured/kinetic/rarefied/core.wgsl" %}

const AXIS = {{ pass.axis }}u;
const WEIGHTS = array<f32, ORDER>({{ cell.weights|join(", ") }});

// For each speed, the matrices of `advection.rs`: for a point's own cell, and for the cell upwind.
var<storage> shifts: array<f32>;
// The gas beyond each end of each line.
var<storage, read_write> ghosts: array<Gas>;

fn shift(speed: u32, upwind: u32, point: u32, source: u32) -> f32 {
    return shifts[((2u * speed + upwind) * ORDER + point) * ORDER + source];
}

fn point_on(line: u32, along: u32) -> u32 {
    return {{ "along + setup.counts.x * line" if pass.axis == 0 else "line + setup.counts.x * along" }};
}

fn mirrored(velocity: vec2u) -> vec2u {
    return select(velocity, Q - 1u - velocity, vec2u(0u, 1u) == vec2u(AXIS));
}
