// The pressure's equation on ever coarser boxes. A cell of each stands for up to 2 a side of the last one.
struct Tier {
    cells: vec3u,
    // Where its arrays start in `grids`: the conductance of the face up each axis, and then these three.
    start: u32,
}

const RESIDUAL = {{ lattice.dimensions }}u;
// One sweep from zero, and what the whole cycle makes of it.
const GUESS = RESIDUAL + 1u;
const CORRECTION = RESIDUAL + 2u;

struct Tiers {
    fine: Tier,
    coarse: Tier,
}

var<uniform> tiers: Tiers;
var<storage, read_write> grids: array<f32>;

// The conductances of a cell's faces.
struct Star {
    up: vec3f,
    down: vec3f,
}

fn count_of(tier: Tier) -> u32 {
    return tier.cells.x * tier.cells.y * tier.cells.z;
}

fn entry_of(tier: Tier, number: u32, cell: vec3u) -> u32 {
    return tier.start + cell.x + tier.cells.x * (cell.y + tier.cells.y * (cell.z + tier.cells.z * number));
}

// These wrap round every axis: a wall conducts nothing.
fn above(tier: Tier, cell: vec3u, axis: u32) -> vec3u {
    return select(cell, select(cell + 1u, vec3u(), cell + 1u == tier.cells), vec3u(axis) == vec3u(0u, 1u, 2u));
}

fn below(tier: Tier, cell: vec3u, axis: u32) -> vec3u {
    return select(cell, select(cell, tier.cells, cell == vec3u()) - 1u, vec3u(axis) == vec3u(0u, 1u, 2u));
}

fn star_of(tier: Tier, cell: vec3u) -> Star {
    var star: Star;
    {% for axis in range(lattice.dimensions) %}
    star.up[{{ axis }}] = grids[entry_of(tier, {{ axis }}u, cell)];
    star.down[{{ axis }}] = grids[entry_of(tier, {{ axis }}u, below(tier, cell, {{ axis }}u))];
    {% endfor %}
    return star;
}

// A sweep of damped Jacobi.
fn smoothed(star: Star, residual: f32) -> f32 {
    let diagonal = dot(star.up + star.down, vec3f(1.0));
    return select(0.0, 0.8 * residual / diagonal, diagonal > 0.0);
}

fn set_residual(tier: Tier, cell: vec3u, star: Star, residual: f32) {
    grids[entry_of(tier, RESIDUAL, cell)] = residual;
    grids[entry_of(tier, GUESS, cell)] = smoothed(star, residual);
}
