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
    return vec3f((vec3u(stencils[n].shape) >> vec3u(8u, 10u, 12u)) & vec3u(3u)) - 1.0;
}

// 1 if the stencil has quadratic terms, and else 0.
fn quadratic_share(n: u32) -> f32 {
    return f32(stencils[n].shape >> 14u);
}

// A bit for each corner that has a target.
fn target_corners(n: u32) -> u32 {
    return stencils[n].shape & 255u;
}

// The index of the target at `corner`. `first` is the site of the stencil's first target.
fn target_at(first: Site, corners: u32, corner: u32) -> u32 {
    let bits = vec3u(0u, 1u, 2u);
    let from_corner = (vec3u(firstTrailingBit(corners)) >> bits) & vec3u(1u);
    return index_after(first, vec3i((vec3u(corner) >> bits) & vec3u(1u)) - vec3i(from_corner));
}
