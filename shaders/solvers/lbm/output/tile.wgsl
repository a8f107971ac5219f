// Boxes of cells with their velocity and density less 1, from which every field is derived.
// A tile on a slab is one box; one on a level of blocks is a run of them.
{{ host_struct("MacroscopicTile") }}

// A cell of one of the boxes.
struct TileCell {
    box: u32,
    cell: vec3u,
}

var<uniform> tile: MacroscopicTile;
var<storage> origins: array<vec4i>;
var<storage, read_write> states: array<vec4f>;

// In place of a density, for a cell that has no fluid.
const NO_FLUID = -1e30;

// The field that is asked for, with its components side by side.
var<storage, read_write> values: array<f32>;

fn put(n: u32, vector: vec3f) {
    values[3u * n] = vector.x;
    values[3u * n + 1u] = vector.y;
    values[3u * n + 2u] = vector.z;
}

fn padded_size() -> vec3u {
    return tile.size + 2u * tile.margin;
}

// From one entry of `states` to the next along each axis; zero along z in 2D.
fn strides() -> vec3u {
    return vec3u(1u, padded_size().x, padded_size().x * padded_size().y * min(tile.margin.z, 1u));
}

// Cell number `n` of the tile, if each box has `size` cells.
fn tile_cell_in(n: u32, size: vec3u) -> TileCell {
    let box = n / (size.x * size.y * size.z);
    return TileCell(box, cell_in_box(n - box * size.x * size.y * size.z, size));
}

fn origin_of(box: u32) -> vec3i {
    return {{ "origins[tile.first + box].xyz" if has_blocks else "tile.origin" }};
}

fn cell_of(tile_cell: TileCell) -> vec3i {
    return origin_of(tile_cell.box) + bitcast<vec3i>(tile_cell.cell);
}

// The entry of `states` for a cell of a wanted box.
fn entry_of(tile_cell: TileCell) -> u32 {
    let at = tile_cell.cell + tile.margin;
    return at.x + padded_size().x * (at.y + padded_size().y * (at.z + padded_size().z * tile_cell.box));
}

fn has_fluid(at: u32) -> bool {
    return states[at].w != NO_FLUID;
}

// The change of velocity per cell along an axis: central, or one-sided beside a wall.
fn slope(at: u32, stride: u32) -> vec3f {
    let low = select(at, at - stride, has_fluid(at - stride));
    let high = select(at, at + stride, has_fluid(at + stride));
    return (states[high].xyz - states[low].xyz) / max(f32(low != at) + f32(high != at), 1.0);
}

// In lattice units. Column a is the derivative along axis a.
fn gradient(at: u32) -> mat3x3f {
    if !has_fluid(at) { return mat3x3f(); }
    return mat3x3f(slope(at, strides().x), slope(at, strides().y), slope(at, strides().z));
}

{% include "common/curl.wgsl" %}
