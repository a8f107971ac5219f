// Where a cell and its neighbours are in a slab: a run of whole layers of the box, along its last axis.
// The twin of this file for a pool of blocks is `site_in_blocks.wgsl`.
{% set last = storage.grid.dimensions - 1 %}
const DOMAIN = vec3i({{ storage.grid.cells|join(", ") }});
const SLAB = vec3u({{ storage.cells|join(", ") }});
const SLAB_CELLS = SLAB.x * SLAB.y * SLAB.z;
const STRIDE = vec3u(1u, SLAB.x, SLAB.x * SLAB.y);
const LAYER_CELLS = STRIDE[{{ last }}];
const NO_CELL = NO_INDEX;

{{ host_struct("SlabUniform") }}

var<uniform> this_patch: SlabUniform;
var<storage> solid_bits: array<u32>;

struct Site {
    index: u32,
    // The cell in the domain.
    cell: vec3i,
    // What to add to `index` for the next cell up or down each axis, round periodic faces too.
    up: vec3u,
    down: vec3u,
    // Whether the cell lies on a face that is not periodic.
    on_low: vec3<bool>,
    on_high: vec3<bool>,
}

fn domain_cells() -> vec3i { return DOMAIN; }
fn pitch() -> u32 { return SLAB_CELLS; }
fn cell_count() -> u32 { return SLAB_CELLS; }
fn nth_cell(n: u32) -> u32 { return n; }

fn site_with(index: u32, cell: vec3i) -> Site {
    var site = Site(index, cell, STRIDE, vec3u() - STRIDE, vec3<bool>(), vec3<bool>());
    {% for axis in range(storage.grid.dimensions) %}
    {% if not storage.grid.periodic[axis] %}
    site.on_low[{{ axis }}] = cell[{{ axis }}] == 0;
    site.on_high[{{ axis }}] = cell[{{ axis }}] == DOMAIN[{{ axis }}] - 1;
    {% elif axis != last or not storage.halos %}
    let lap{{ axis }} = STRIDE[{{ axis }}] * (SLAB[{{ axis }}] - 1u);
    site.down[{{ axis }}] = select(site.down[{{ axis }}], lap{{ axis }}, cell[{{ axis }}] == 0);
    site.up[{{ axis }}] = select(site.up[{{ axis }}], 0u - lap{{ axis }}, cell[{{ axis }}] == DOMAIN[{{ axis }}] - 1);
    {% endif %}
    {% endfor %}
    return site;
}

fn site_at(index: u32) -> Site {
    return site_with(index, vec3i(cell_in_box(index, SLAB)){% if storage.halos %} + this_patch.origin{% endif %});
}

// The site of a cell of the domain that is in this slab or in the layer next to it.
fn site_of(cell: vec3i) -> Site {
    return site_with(dot(bitcast<vec3u>(cell - this_patch.origin), STRIDE), cell);
}

fn is_allocated(site: Site) -> bool {
    return all(bitcast<vec3u>(site.cell - this_patch.origin) < SLAB);
}

// Where a cell is in a field that all slabs share.
fn place_of(index: u32) -> u32 {
    {% if storage.halos %}
    let all_cells = u32(DOMAIN.x) * u32(DOMAIN.y) * u32(DOMAIN.z);
    return (index + dot(vec3u(this_patch.origin), STRIDE) + all_cells) % all_cells;
    {% else %}
    return index;
    {% endif %}
}

fn is_idle(index: u32) -> bool {
    {% if storage.grid.has_solids %}
    return index - this_patch.solid.x < this_patch.solid.y && ((solid_bits[index / 32u] >> (index % 32u)) & 1u) != 0u;
    {% else %}
    return false;
    {% endif %}
}

fn is_skipped(n: u32, odd: bool) -> bool { return is_idle(n); }
fn is_leaf(index: u32) -> bool { return true; }

// The index of the cell that is `step` away, where each component of `step` is -1, 0 or 1.
fn index_after(site: Site, step: vec3i) -> u32 {
    {% if storage.grid.dimensions == 1 %}
    // A line is periodic and whole, and has steps of 3 too.
    return u32((i32(site.index) + step.x + 3 * DOMAIN.x) % DOMAIN.x);
    {% else %}
    let offsets = select(select(vec3u(), site.down, step < vec3i()), site.up, step > vec3i());
    return site.index + offsets.x + offsets.y + offsets.z;
    {% endif %}
}

// Whether that step passes through a face that is not periodic.
fn leaves(site: Site, step: vec3i) -> bool {
    return any((site.on_low & (step < vec3i())) | (site.on_high & (step > vec3i())));
}

// The site after a step that crosses no face.
fn site_beside(site: Site, step: vec3i) -> Site {
    return site_of(site.cell + step);
}
