// What the wall model has for each wall cell, besides its entry in `cells`.
{{ host_struct("ModelledCell") }}

var<storage, read_write> modelled_cells: array<ModelledCell>;
// The velocity at which each cell's wall slides in this step, and the cell's density less 1 before its collision.
var<storage, read_write> wall_states: array<vec4f>;
