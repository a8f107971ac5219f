// What the wall model has for each wall cell, besides its entry in `cells`.
struct ModelledCell {
    // For up to two sharp convex edges near the cell, the unit tangent that leads away from each.
    creases: array<array<f32, 3>, 2>,
    // The velocity along the wall at the matching point, filtered in time.
    velocity: array<f32, 3>,
    // The mass that a step adds for each unit of a link's weight, and what the links have let in since that was set.
    transpiration: f32,
    leaked: f32,
}

var<storage, read_write> modelled_cells: array<ModelledCell>;
