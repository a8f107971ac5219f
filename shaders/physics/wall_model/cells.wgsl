// What the wall model has for each wall cell, besides its entry in `cells`.
{{ host_struct("ModelledCell") }}

var<storage, read_write> modelled_cells: array<ModelledCell>;
