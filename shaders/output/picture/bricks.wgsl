// The fields that a picture needs, on every level, in bricks that share a layer of cells with the next ones.
// Positions count from the domain's corner, in cells of level 0.
const BRICK = vec3u(9u, 9u, {{ 9 if dimensions == 3 else 1 }}u);
const BRICK_CELLS = BRICK.x * BRICK.y * BRICK.z;
const NO_BRICK = 0x7fffffffu;
// In an entry of the directory: a finer level has bricks there too.
const HAS_FINER = 0x80000000u;

// The bricks of one level: the box of their keys, and where its entries start in the directory.
{{ host_struct("BrickLevel") }}

{{ host_struct("BrickVolume") }}

var<uniform> volume: BrickVolume;
var<storage> directory: array<u32>;
// The channels of each cell side by side. The last two bits of a number say what the cell is:
// 0 has no fluid, 1 is a ghost, 2 lies just inside those, and 3 further in.
var<storage, {{ "read_write" if fills is defined else "read" }}> cells: array<u32>;

fn entry_at(level: u32, key: vec3i) -> u32 {
    let brick_level = volume.brick_levels[level];
    let at = bitcast<vec3u>(key - brick_level.first_key);
    if any(at >= brick_level.keys) { return NO_BRICK; }
    return directory[brick_level.directory + at.x + brick_level.keys.x * (at.y + brick_level.keys.y * at.z)];
}

fn word_of(brick: u32, at: vec3u) -> u32 {
    return volume.channels * (brick * BRICK_CELLS + at.x + BRICK.x * (at.y + BRICK.y * at.z));
}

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

// One level fades into the next over two coarse cells, so that a gradient, which each takes over its own cells,
// has no step there.
fn sample(world_point: vec3f, channel: u32) -> FieldSample {
    let reflection = reflection_at(world_point);
    let point = reflection.scale * world_point + reflection.shift;
    var found = FieldSample(0.0, 0.0, 0u);
    var left = 1.0;
    var total = 0.0;
    for (var level = volume.levels - 1u; level < volume.levels && left > 1e-4; level--) {
        let place = position_on(level, point);
        let brick = entry_at(level, vec3i(place) / 8) & NO_BRICK;
        if brick == NO_BRICK { continue; }
        let first = word_of(brick, vec3u(place) % 8u) + channel;
        let high = fract(place);
        let low = 1.0 - high;
        var sums = vec3f(0.0);
        {% for corner in range(8 if dimensions == 3 else 4) %}
        {
            let word = cells[first + word_of(0u, vec3u({{ corner % 2 }}u, {{ corner // 2 % 2 }}u, {{ corner // 4 }}u))];
            let weight = {% for a in range(3) %}{{ " * " if a }}{{ "high" if corner // 2 ** a % 2 else "low" }}[{{ a }}]{% endfor %};
            let blend_weight = max(0.5 * f32(word & 3u) - 0.5, 1e-4);
            sums += select(vec3f(0.0), weight * vec3f(bitcast<f32>(word & ~3u), 1.0, blend_weight), (word & 3u) != 0u);
        }
        {% endfor %}
        if sums.y < 1e-6 { continue; }
        let share = left * sums.z / sums.y;
        if left > 0.75 {
            found.fluid = sums.y;
            found.level = level;
        }
        total += share;
        found.value += share / total * (sums.x / sums.y - found.value);
        left -= share;
    }
    found.value *= sign_in(reflection, channel);
    return found;
}
