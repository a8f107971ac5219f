// The fluid cells beside bodies. A cell beside two bodies is listed once for each.
struct WallCell {
    index: u32,
    // The cut links, one bit for each direction.
    links: u32,
    // Where their fractions start.
    first: u32,
    // What the cell gave the body in the last step.
    force: array<f32, 3>,
}

var<storage, read_write> cells: array<WallCell>;
