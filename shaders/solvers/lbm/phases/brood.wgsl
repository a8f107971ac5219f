// A cell and its children. The kernels run on the cell's level, while the children's has done an even number of steps.
struct ParentChildStencil {
    children: array<u32, 8>,
    parent: u32,
    // Its neighbours down and up each axis; itself where it has none.
    beside: array<u32, 6>,
}

const CORNERS = {{ 2 ** lattice.dimensions }}u;
var<storage> parent_child_stencils: array<ParentChildStencil>;
