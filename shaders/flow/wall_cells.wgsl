// The fluid cells beside bodies. A cell beside two bodies is listed once for each.
struct WallCell {
    index: u32,
    // The cut links, one bit for each direction.
    links: u32,
    // Where their fractions start.
    first: u32,
    // The momentum that the cell gave the body in the last even and the last odd step. Their mean is the
    // force: it leaves out a mode of the lattice that flips sign with every step.
    forces: array<array<f32, 3>, 2>,
}

var<storage, read_write> cells: array<WallCell>;
