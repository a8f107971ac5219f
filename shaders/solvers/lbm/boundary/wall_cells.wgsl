// The fluid cells beside bodies, and beside walls of the domain that a physics module has claimed.
// A cell beside two of them is listed once for each; on a claimed wall, once for each side of an edge or a gap too.

{{ host_struct("WallCell") }}

var<storage, read_write> cells: array<WallCell>;

fn as_vector(parts: array<f32, 3>) -> vec3f {
    return vec3f(parts[0], parts[1], parts[2]);
}

// The momentum that a cell gives the wall in a step.
fn exchanged_momentum(n: u32) -> vec3f {
    return over_two_steps(as_vector(cells[n].forces[0]), as_vector(cells[n].forces[1]));
}
