// The stencils of the transfers between levels. The source cells of each lie at the corners of a cube, at +-1/2.

const CORNERS = {{ 2 ** storage.grid.dimensions }}u;
const AXES = vec3f(1.0, 1.0, {{ storage.grid.dimensions - 2 }}.0);

{{ host_struct("InterpolationStencil") }}

var<storage> stencils: array<InterpolationStencil>;

fn corner_signs(corner: u32) -> vec3f {
    return (vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0) * AXES;
}

fn corner_weight(signs: vec3f, at: vec3f) -> f32 {
    let factors = 0.5 + signs * at;
    return factors.x * factors.y{{ " * factors.z" if storage.grid.dimensions == 3 else "" }};
}

fn stencil_center(n: u32) -> vec3f {
    return vec3f(stencils[n].center[0], stencils[n].center[1], stencils[n].center[2]);
}
