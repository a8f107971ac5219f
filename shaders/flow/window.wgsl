// A box of cells with their velocity and density less 1, from which every field is derived.
struct Window {
    // The box that is wanted.
    origin: vec3i,
    field: u32,
    size: vec3u,
    density: f32,
    // The cells that the window has round that box, for gradients.
    margin: vec3u,
    spare: u32,
}

var<uniform> window: Window;
var<storage, read_write> states: array<vec4f>;

// In place of a density, for a cell that has no fluid.
const NO_FLUID = -1e30;
