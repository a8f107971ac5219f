// The fluid cells beside bodies, and beside walls of the domain that have the wall model.
// A cell beside two of them is listed once for each; with the wall model, once for each side of an edge or a gap too.

struct WallCell {
    index: u32,
    // The cut links, one bit for each direction.
    links: u32,
    // Where their own numbers start.
    first: u32,
    // The face of the domain, or BODY plus the number of the body.
    side: u32,
    // With the wall model, a bit for each blunt crease that it lies beyond, as the cell off a corner does.
    beyond_edges: u32,
    // The unit normal into the fluid, and the area of wall that the cell has, in cells.
    normal: array<f32, 3>,
    area: f32,
    // That area as seen along the normal, which is less where the wall bends.
    projected_area: f32,
    // Stresses are extrapolated to the wall from the cell and from a place further out: they are the cell's, plus this
    // much of the difference. On a resolved wall, that place is the outer cell.
    extrapolation: f32,
    outer_cell: array<i32, 3>,
    // With the wall model, the stress on the wall. Without it, that in the outer cell, and its density less 1.
    shear: array<f32, 3>,
    outer_delta_rho: f32,
    // The momentum that the cell gave the wall in the last even and the last odd step. Their mean is the
    // force: it leaves out a mode of the lattice that flips sign with every step.
    forces: array<array<f32, 3>, 2>,
}

var<storage, read_write> cells: array<WallCell>;

fn as_vector(parts: array<f32, 3>) -> vec3f {
    return vec3f(parts[0], parts[1], parts[2]);
}

// The momentum that a cell gives the wall in a step.
fn exchanged_momentum(n: u32) -> vec3f {
    return over_two_steps(as_vector(cells[n].forces[0]), as_vector(cells[n].forces[1]));
}
