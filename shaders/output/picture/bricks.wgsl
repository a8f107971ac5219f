// The fields that a picture needs, on every level, in bricks that share a layer of cells with the next ones.
// Positions count from the domain's corner, in cells of level 0.
const BLOCK = {{ bricks.block }}u;
const BRICK = vec3u(BLOCK + 1u, BLOCK + 1u, {{ "BLOCK + 1u" if dimensions == 3 else "1u" }});
const BRICK_CELLS = BRICK.x * BRICK.y * BRICK.z;
const NO_BRICK = {{ bricks.no_brick }}u;
// In an entry of the directory: a finer level has bricks there too.
const HAS_FINER = {{ bricks.has_finer }}u;
// The last two bits of a cell's number are its class: 0 has no fluid, 1 is a ghost, 2 lies just inside the ghosts,
// and 3 further in.
const CLASS_BITS = 3u;

// The bricks of one level: the box of their keys, and where its entries start in the directory.
{{ host_struct("BrickLevel") }}

{{ host_struct("BrickVolume") }}

var<uniform> volume: BrickVolume;
var<storage> directory: array<u32>;
// The channels of each cell side by side.
var<storage, {{ "read_write" if writes_bricks is defined else "read" }}> cells: array<u32>;

fn entry_at(level: u32, key: vec3i) -> u32 {
    let brick_level = volume.brick_levels[level];
    let at = bitcast<vec3u>(key - brick_level.first_key);
    if any(at >= brick_level.keys) { return NO_BRICK; }
    return directory[brick_level.directory + at.x + brick_level.keys.x * (at.y + brick_level.keys.y * at.z)];
}

fn word_of(brick: u32, at: vec3u) -> u32 {
    return volume.channels * (brick * BRICK_CELLS + at.x + BRICK.x * (at.y + BRICK.y * at.z));
}

// In the cells that the bricks of `level` keep, from the centre of the first.
fn position_on(level: u32, point: vec3f) -> vec3f {
    let brick_level = volume.brick_levels[level];
    return clamp((point * brick_level.scale - 0.5) / f32(volume.stride), vec3f(0.0), brick_level.last);
}

fn cell_size(level: u32) -> f32 { return f32(volume.stride) / volume.brick_levels[level].scale; }

// The mirrors that lie between a point and the domain: it is the image of `scale * point + shift`.
struct Reflection {
    scale: vec3f,
    shift: vec3f,
}

fn reflection_at(point: vec3f) -> Reflection {
    let is_low = point < volume.low_mirrors;
    let is_beyond = is_low | (point > volume.high_mirrors);
    let mirrors = select(volume.high_mirrors, volume.low_mirrors, is_low);
    return Reflection(select(vec3f(1.0), vec3f(-1.0), is_beyond), select(vec3f(0.0), 2.0 * mirrors, is_beyond));
}

fn sign_in(reflection: Reflection, channel: u32) -> f32 {
    let signs = select(vec3f(1.0), reflection.scale, ((volume.odd_channels >> vec3u(channel)) & vec3u(1u)) == vec3u(1u));
    return signs.x * signs.y * signs.z;
}

struct FieldSample {
    value: f32,
    // How much of the weight fell on fluid, on the level of the leaf there.
    fluid: f32,
    level: u32,
}

// Trilinear interpolation over the fluid cells. One level fades into the next over two coarse cells, so that a
// gradient, which each takes over its own cells, has no step there.
fn sample(world_point: vec3f, channel: u32) -> FieldSample {
    let reflection = reflection_at(world_point);
    let point = reflection.scale * world_point + reflection.shift;
    var found = FieldSample(0.0, 0.0, 0u);
    var remaining = 1.0;
    var total = 0.0;
    for (var level = volume.levels - 1u; level < volume.levels && remaining > 1e-4; level--) {
        let position = position_on(level, point);
        let brick = entry_at(level, vec3i(position) / i32(BLOCK)) & NO_BRICK;
        if brick == NO_BRICK { continue; }
        let first = word_of(brick, vec3u(position) % BLOCK) + channel;
        let high = fract(position);
        let low = 1.0 - high;
        // The weighted sums of the value, of 1, and of the level's weight in the blend.
        var sums = vec3f(0.0);
        {% for corner in range(8 if dimensions == 3 else 4) %}
        {
            let word = cells[first + word_of(0u, vec3u({{ corner % 2 }}u, {{ corner // 2 % 2 }}u, {{ corner // 4 }}u))];
            let weight = {% for a in range(3) %}{{ " * " if a }}{{ "high" if corner // 2 ** a % 2 else "low" }}[{{ a }}]{% endfor %};
            let blend_weight = max(0.5 * f32(word & CLASS_BITS) - 0.5, 1e-4);
            sums += select(vec3f(0.0), weight * vec3f(bitcast<f32>(word & ~CLASS_BITS), 1.0, blend_weight), (word & CLASS_BITS) != 0u);
        }
        {% endfor %}
        if sums.y < 1e-6 { continue; }
        let level_weight = remaining * sums.z / sums.y;
        if remaining > 0.75 {
            found.fluid = sums.y;
            found.level = level;
        }
        total += level_weight;
        found.value += level_weight / total * (sums.x / sums.y - found.value);
        remaining -= level_weight;
    }
    found.value *= sign_in(reflection, channel);
    return found;
}
