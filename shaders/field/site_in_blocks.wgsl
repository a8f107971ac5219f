// Where a cell and its neighbours are in the pool of blocks that all levels share. `src/grid/table.rs` lays out
// `blocks`. The twin of this file for a whole box is `site_in_box.wgsl`.
{% set table = storage.table %}
{% set axes = range(storage.grid.dimensions) %}
const BLOCK = vec3u({{ storage.block.size|join(", ") }});
const BLOCK_CELLS = BLOCK.x * BLOCK.y * BLOCK.z;
const STRIDE = vec3u(1u, BLOCK.x, BLOCK.x * BLOCK.y);
const LAYER_CELLS = STRIDE[{{ storage.grid.dimensions - 1 }}];
const RECORD = {{ table.record }}u;
// The top bit of an entry in a level's list.
const HAS_SKIPPED_CELLS = {{ table.has_skipped_cells }}u;
const NO_CELL = NO_INDEX;

{{ host_struct("LevelUniform") }}

var<uniform> this_patch: LevelUniform;
var<storage> blocks: array<u32>;

struct Site {
    index: u32,
    cell: vec3i,
    // The cell's place in its block along each axis, and those of the next cells up and down, times STRIDE.
    // A step out of the block has 0 there: the neighbour's entry in the record holds that part.
    own: vec3u,
    up: vec3u,
    down: vec3u,
    at_bottom: vec3<bool>,
    at_top: vec3<bool>,
    // The entries for this block and for those across the nearest sides; entry x + 2y + 4z is across x, y and z.
    // Taking them once spares a look-up for each direction.
    beside: array<u32, 8>,
    // Whether the cell lies on a face that is not periodic.
    on_low: vec3<bool>,
    on_high: vec3<bool>,
}

fn domain_cells() -> vec3i { return this_patch.cells; }
fn pitch() -> u32 { return this_patch.pitch; }

fn place_of(index: u32) -> u32 { return index; }
fn cell_count() -> u32 { return this_patch.count * BLOCK_CELLS; }

// The index of the level's cell number `n`.
fn nth_cell(n: u32) -> u32 {
    return (blocks[this_patch.list + n / BLOCK_CELLS] & ~HAS_SKIPPED_CELLS) * BLOCK_CELLS + n % BLOCK_CELLS;
}

fn block_origin(slot: u32) -> vec3i {
    let at = slot * RECORD + {{ table.origin }}u;
    return vec3i(vec3u(blocks[at], blocks[at + 1u], {{ "blocks[at + 2u]" if storage.grid.dimensions == 3 else "0u" }}));
}

fn block_towards(index: u32, side: vec3i) -> u32 {
    return blocks[index / BLOCK_CELLS * RECORD + u32({{ table.neighbors // 2 }} + dot(side, vec3i(1, 3, 9)))];
}

fn site_at(index: u32) -> Site {
    let place = cell_in_box(index % BLOCK_CELLS, BLOCK);
    {% if storage.block.is_ragged %}
    let last = (vec3u(blocks[index / BLOCK_CELLS * RECORD + {{ table.last }}u]) >> vec3u(0u, 8u, 16u)) & vec3u(7u);
    {% else %}
    let last = BLOCK - 1u;
    {% endif %}
    var site: Site;
    site.index = index;
    site.cell = block_origin(index / BLOCK_CELLS) + vec3i(place);
    site.at_bottom = place == vec3u();
    site.at_top = place == last;
    site.own = place * STRIDE;
    site.up = select(site.own + STRIDE, vec3u(), site.at_top);
    site.down = select(site.own - STRIDE, vec3u(), site.at_bottom);
    let side = select(vec3i(-1), vec3i(1), site.at_top);
    site.beside[0] = index - index % BLOCK_CELLS;
    site.beside[1] = block_towards(index, side * vec3i(1, 0, 0));
    let on_side = site.at_bottom | site.at_top;
    {% for n in range(2, 2 ** storage.grid.dimensions, 2) %}
    if {{ ["on_side.y", "on_side.z", "on_side.y && on_side.z"][n // 2 - 1] }} {
        site.beside[{{ n }}] = block_towards(index, side * vec3i(0, {{ n // 2 % 2 }}, {{ n // 4 }}));
        site.beside[{{ n + 1 }}] = block_towards(index, side * vec3i(1, {{ n // 2 % 2 }}, {{ n // 4 }}));
    }
    {% endfor %}
    {% for axis in axes if not storage.grid.periodic[axis] %}
    site.on_low[{{ axis }}] = site.cell[{{ axis }}] == 0;
    site.on_high[{{ axis }}] = site.cell[{{ axis }}] == this_patch.cells[{{ axis }}] - 1;
    {% endfor %}
    return site;
}

// The site of any cell of the level. `is_allocated` tells whether it has memory.
fn site_of(cell: vec3i) -> Site {
    let key = bitcast<vec3u>(cell) / BLOCK;
    let parts = key * vec3u({{ table.hash.factors|join(", ") }});
    let mixed = (parts.x ^ parts.y ^ parts.z) * {{ table.hash.mixer }}u;
    var at = mixed ^ (mixed >> {{ table.hash.shift }}u);
    var slot: u32;
    loop {
        slot = blocks[this_patch.directory + (at & (this_patch.directory_length - 1u))];
        if slot == NO_CELL || all(block_origin(slot) == bitcast<vec3i>(key * BLOCK)) { break; }
        at += 1u;
    }
    var site = site_at(select(slot, 0u, slot == NO_CELL) * BLOCK_CELLS + dot(bitcast<vec3u>(cell) % BLOCK, STRIDE));
    site.index = select(site.index, NO_CELL, slot == NO_CELL);
    return site;
}

fn is_allocated(site: Site) -> bool { return site.index != NO_CELL; }

fn is_own(site: Site) -> bool { return u32(site.cell[{{ storage.grid.dimensions - 1 }}]) - this_patch.layers.x < this_patch.layers.y; }

// `mask` is the word of a block's record at which its bits start.
fn cell_bit(mask: u32, index: u32) -> bool {
    let word = index / BLOCK_CELLS * RECORD + mask + index % BLOCK_CELLS / 32u;
    return ((blocks[word] >> (index % 32u)) & 1u) != 0u;
}

// Solid, outside the domain, or deep under finer cells.
fn is_idle(index: u32) -> bool { return cell_bit({{ table.idle }}u, index); }
// Whether a step leaves out cell number `n`. The outer ghosts are stale before an odd step, so it can skip
// them, unless they only stream.
fn is_skipped(n: u32, odd: bool) -> bool {
    return blocks[this_patch.list + n / BLOCK_CELLS] >= HAS_SKIPPED_CELLS && cell_bit(select({{ table.idle }}u, {{ table.stale }}u, odd), nth_cell(n));
}
fn is_leaf(index: u32) -> bool { return cell_bit({{ table.leaf }}u, index); }
fn is_ghost(index: u32) -> bool { return cell_bit({{ table.ghost }}u, index); }

// The record's entry for the block that `step` leads to. Each component of `step` is -1, 0 or 1.
fn block_after(site: Site, step: vec3i) -> u32 {
    let out = (site.at_bottom & (step < vec3i())) | (site.at_top & (step > vec3i()));
    {% if storage.block.has_slivers %}
    // A block that is one cell thick has neighbours on both sides of that cell.
    return block_towards(site.index, select(vec3i(), step, out));
    {% else %}
    let b = site.beside;
    let near = select(select(b[0], b[1], out.x), select(b[2], b[3], out.x), out.y);
    return select(near, select(select(b[4], b[5], out.x), select(b[6], b[7], out.x), out.y), out.z);
    {% endif %}
}

fn index_after(site: Site, step: vec3i) -> u32 {
    let place = select(select(site.own, site.down, step < vec3i()), site.up, step > vec3i());
    return block_after(site, step) + place.x + place.y + place.z;
}

// Whether that step leads out of the domain, or to a block that has no memory.
fn leaves(site: Site, step: vec3i) -> bool {
    return block_after(site, step) == NO_CELL;
}

fn site_beside(site: Site, step: vec3i) -> Site {
    return site_at(select(index_after(site, step), site.index, leaves(site, step)));
}
