// Where a cell is in a slab with ghost layers. Its own layers come first in memory, then the ghost layers above it,
// and then those below. Sizes are not compiled in, so that a driver can reuse a kernel on any grid.
{% set last = storage.grid.dimensions - 1 %}

// 1 along each axis that the domain has.
const AXES = vec3u(1u, {{ 1 if last > 0 else 0 }}u, {{ 1 if last > 1 else 0 }}u);

{{ host_struct("LayeredSlabUniform") }}

var<uniform> this_patch: LayeredSlabUniform;

fn pitch() -> u32 { return this_patch.pitch; }
fn face_pitch() -> u32 { return this_patch.face_pitch; }
fn cell_count() -> u32 { return this_patch.count; }

fn linear_index(cell: vec3i, size: vec3u) -> u32 {
    return u32(cell.x) + size.x * (u32(cell.y) + size.y * u32(cell.z));
}

{% if storage.halos %}
const GHOST_DEPTH = {{ storage.ghost_depth }}u;
const LAST_AXIS = vec3i(vec3u({{ last }}u) == vec3u(0u, 1u, 2u));

fn slab_origin() -> vec3i { return i32(this_patch.first_layer) * LAST_AXIS; }
fn slab_size() -> vec3u { return select(this_patch.domain, vec3u(this_patch.layers), LAST_AXIS == vec3i(1)); }

// How many layers `cell` is above the slab's first, round the axis.
fn height_of(cell: vec3i) -> u32 {
    let all_layers = this_patch.domain[{{ last }}];
    return (u32(cell[{{ last }}]) + all_layers - this_patch.first_layer) % all_layers;
}

fn is_own(cell: vec3i) -> bool { return height_of(cell) < this_patch.layers; }

// Whether a cell of the domain is the slab's own or one of its ghosts.
fn is_held(cell: vec3i) -> bool {
    let height = height_of(cell);
    return height < this_patch.layers + GHOST_DEPTH || height + GHOST_DEPTH >= this_patch.domain[{{ last }}];
}

fn index_of(cell: vec3i) -> u32 {
    let height = height_of(cell);
    let below = max(i32(height + this_patch.layers + 2u * GHOST_DEPTH - this_patch.domain[{{ last }}]), 0);
    var place = cell;
    place[{{ last }}] = select(below, i32(height), height < this_patch.layers + GHOST_DEPTH);
    return linear_index(place, this_patch.domain);
}

// The cell of an `index` in the slab's own layers or in the ghost layers above them.
fn cell_at(index: u32) -> vec3i {
    return vec3i(cell_in_box(index + first_in_domain(), this_patch.domain));
}

// The number of the slab's first cell among those of the domain.
fn first_in_domain() -> u32 { return linear_index(slab_origin(), this_patch.domain); }
{% else %}
fn slab_origin() -> vec3i { return vec3i(); }
fn slab_size() -> vec3u { return this_patch.domain; }
fn is_own(cell: vec3i) -> bool { return true; }
fn is_held(cell: vec3i) -> bool { return true; }
fn index_of(cell: vec3i) -> u32 { return linear_index(cell, this_patch.domain); }
fn cell_at(index: u32) -> vec3i { return vec3i(cell_in_box(index, this_patch.domain)); }
fn first_in_domain() -> u32 { return 0u; }
{% endif %}

// The index of the low faces of `cell`. A slab has one more along each axis than it has cells.
fn face_index(cell: vec3i) -> u32 { return linear_index(cell - slab_origin(), slab_size() + AXES); }
