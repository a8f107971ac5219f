// A cell and its children. The kernels run on the cell's level, while the children's has done an even number of steps.
{{ host_struct("ParentChildStencil") }}

const CORNERS = {{ 2 ** lattice.dimensions }}u;
var<storage> stencils: array<ParentChildStencil>;
