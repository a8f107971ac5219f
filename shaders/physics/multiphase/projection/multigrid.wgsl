// The pressure's equation on ever coarser boxes. A cell of each stands for up to 2 a side of the last one.
{{ host_struct("MultigridLevel") }}

const RESIDUAL = {{ lattice.dimensions }}u;
// One sweep from zero, and what the whole cycle makes of it.
const GUESS = RESIDUAL + 1u;
const CORRECTION = RESIDUAL + 2u;

struct MultigridPair {
    fine: MultigridLevel,
    coarse: MultigridLevel,
}

var<uniform> multigrid: MultigridPair;
var<storage, read_write> grids: array<f32>;

// The conductances of a cell's faces.
struct Conductances {
    up: vec3f,
    down: vec3f,
}

fn count_of(grid_level: MultigridLevel) -> u32 {
    return grid_level.cells.x * grid_level.cells.y * grid_level.cells.z;
}

fn entry_of(grid_level: MultigridLevel, number: u32, cell: vec3u) -> u32 {
    return grid_level.start + cell.x + grid_level.cells.x * (cell.y + grid_level.cells.y * (cell.z + grid_level.cells.z * number));
}

// These wrap round every axis: a wall conducts nothing.
fn above(grid_level: MultigridLevel, cell: vec3u, axis: u32) -> vec3u {
    return select(cell, select(cell + 1u, vec3u(), cell + 1u == grid_level.cells), vec3u(axis) == vec3u(0u, 1u, 2u));
}

fn below(grid_level: MultigridLevel, cell: vec3u, axis: u32) -> vec3u {
    return select(cell, select(cell, grid_level.cells, cell == vec3u()) - 1u, vec3u(axis) == vec3u(0u, 1u, 2u));
}

fn conductances_of(grid_level: MultigridLevel, cell: vec3u) -> Conductances {
    var faces: Conductances;
    {% for axis in range(lattice.dimensions) %}
    faces.up[{{ axis }}] = grids[entry_of(grid_level, {{ axis }}u, cell)];
    faces.down[{{ axis }}] = grids[entry_of(grid_level, {{ axis }}u, below(grid_level, cell, {{ axis }}u))];
    {% endfor %}
    return faces;
}

// A sweep of damped Jacobi.
fn smoothed(faces: Conductances, residual: f32) -> f32 {
    let diagonal = dot(faces.up + faces.down, vec3f(1.0));
    return select(0.0, 0.8 * residual / diagonal, diagonal > 0.0);
}

fn set_residual(grid_level: MultigridLevel, cell: vec3u, faces: Conductances, residual: f32) {
    grids[entry_of(grid_level, RESIDUAL, cell)] = residual;
    grids[entry_of(grid_level, GUESS, cell)] = smoothed(faces, residual);
}
