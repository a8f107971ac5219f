// The cells near markers, in tiles of one workgroup that a hash table hands out anew in each step.
// Which tile gets which place varies from run to run, and changes no result.
const TILE = vec3u({{ immersed_boundary.tile|join(", ") }});
const NOWHERE = NO_INDEX;
// Forces add up as whole numbers of this size, so the order does not matter. A cell's force stays under 4.
const QUANTUM = 1.0 / 536870912.0;
// The unit in which the areas of markers add up in a cell.
const AREA_QUANTUM = 1.0 / 1048576.0;

// Two tables, by the parity of the steps done. An entry is a tile's key plus 1, or 0 if it is free.
var<storage, read_write> tile_keys: array<{{ "atomic<u32>" if claims_tiles else "u32" }}>;
// For each cell of each place: its momentum and density before the force. The density is 0 where there is no
// fluid, and negative in a ghost.
var<storage, read_write> fluid: array<vec4f>;
// And its force, and its share of the markers' area.
var<storage, read_write> tile_forces: array<{{ "array<atomic<i32>, 4>" if spreads_force else "vec4i" }}>;

fn tile_places() -> u32 {
    return arrayLength(&tile_keys) / 2u;
}

{% if storage.table %}
fn tile_key(tile: vec3u) -> u32 {
    return site_of(vec3i(tile * TILE)).index;
}

fn site_in_tile(key: u32, lane: u32) -> Site {
    return site_at(key + dot(cell_in_box(lane, TILE), STRIDE));
}
{% else %}
const TILES = (vec3u(DOMAIN) + TILE - 1u) / TILE;

fn tile_key(tile: vec3u) -> u32 {
    return tile.x + TILES.x * (tile.y + TILES.y * tile.z);
}

fn site_in_tile(key: u32, lane: u32) -> Site {
    return site_of(vec3i(cell_in_box(key, TILES) * TILE + cell_in_box(lane, TILE)));
}
{% endif %}

{% if spreads_force %}
fn add_force(node: u32, force: vec3f) {
    {% for axis in range(lattice.dimensions) %}
    atomicAdd(&tile_forces[node][{{ axis }}], i32(round(force[{{ axis }}] * (1.0 / QUANTUM))));
    {% endfor %}
}
{% else %}
fn force_on(node: u32) -> vec3f {
    return vec3f(tile_forces[node].xyz) * QUANTUM;
}

// It holds half of the force (Guo et al. 2002).
fn velocity_of(node: u32) -> vec3f {
    return (fluid[node].xyz + 0.5 * force_on(node)) / momentum_density(abs(fluid[node].w) - 1.0);
}
{% endif %}
