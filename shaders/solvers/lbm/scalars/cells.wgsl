// The cells whose scalars meet a body or a face that is not periodic. One that meets two is listed once for each.
struct ScalarCell {
    index: u32,
    // One bit for each direction, and where their own numbers start.
    links: u32,
    first: u32,
    // The face of the domain, or BODY plus the number of the body.
    side: u32,
    // The area of wall that it has, in cells, and that times the value on it.
    area: f32,
    surface: f32,
    // What came in from the wall in the last even and the last odd step.
    flows: array<f32, 2>,
}

var<storage, read_write> cells: array<ScalarCell>;
