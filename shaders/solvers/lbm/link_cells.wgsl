// A list of cells, each with some of its links: one bit for each direction.
struct LinkCell {
    index: u32,
    links: u32,
}

var<storage> cells: array<LinkCell>;
