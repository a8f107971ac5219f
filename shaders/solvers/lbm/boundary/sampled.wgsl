// The state of cells before their collision, as `sample_cells.wgsl` copies it for the kernels of the walls: the
// velocity with the density less 1, and if it is asked for, tau - 1/2.
var<storage, read_write> sampled: array<vec4f>;
var<storage, read_write> sampled_taus: array<f32>;
