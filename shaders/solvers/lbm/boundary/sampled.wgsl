// The state of cells before their collision, as `sample_cells.wgsl` copies it for the kernels of the walls.

{{ host_struct("SampledCell") }}

var<storage, read_write> sampled: array<SampledCell>;
