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


// The conductances of a cell's faces.
struct Conductances {
    up: vec3f,
    down: vec3f,
}

fn count_of(grid_level: MultigridLevel) -> u32 {
    return grid_level.cells.x * grid_level.cells.y * grid_level.cells.z;
}

// The field `grids` has the cells of one level after those of another.
fn entry_of(grid_level: MultigridLevel, cell: vec3u) -> u32 {
    return grid_level.start + cell.x + grid_level.cells.x * (cell.y + grid_level.cells.y * cell.z);
}

fn grid_value(grid_level: MultigridLevel, component: u32, cell: vec3u) -> f32 {
    return grids_at(component, entry_of(grid_level, cell));
}

fn set_grid_value(grid_level: MultigridLevel, component: u32, cell: vec3u, value: f32) {
    set_grids_at(component, entry_of(grid_level, cell), value);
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
    faces.up[{{ axis }}] = grid_value(grid_level, {{ axis }}u, cell);
    faces.down[{{ axis }}] = grid_value(grid_level, {{ axis }}u, below(grid_level, cell, {{ axis }}u));
    {% endfor %}
    return faces;
}

// A sweep of damped Jacobi.
fn smoothed(faces: Conductances, residual: f32) -> f32 {
    let diagonal = dot(faces.up + faces.down, vec3f(1.0));
    return select(0.0, 0.8 * residual / diagonal, diagonal > 0.0);
}

fn set_residual(grid_level: MultigridLevel, cell: vec3u, faces: Conductances, residual: f32) {
    set_grid_value(grid_level, RESIDUAL, cell, residual);
    set_grid_value(grid_level, GUESS, cell, smoothed(faces, residual));
}
