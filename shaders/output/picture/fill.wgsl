// Puts a piece of a field into one channel of the bricks. The field `solid` comes first, and marks every channel.
{% set fills = true %}
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

const ALL = 0xffffffffu;

{{ host_struct("BrickFill") }}

var<uniform> fill: BrickFill;
var<storage> values: array<f32>;
// The first cell of each box, and a bit for each block round it that its level does not have.
var<storage> boxes: array<vec4u>;

fn value_of(first: u32) -> f32 {
    if fill.component != ALL { return values[first + fill.component]; }
    let vector = vec3f(values[first], values[first + 1u], values[first + 2u]);
    if any(fill.along != vec3f(0.0)) { return dot(vector, fill.along); }
    var squares = dot(vector, vector);
    // Each entry off a tensor's diagonal stands for two.
    for (var n = 3u; n < fill.components; n++) { squares += 2.0 * values[first + n] * values[first + n]; }
    return sqrt(squares);
}

fn cell_class(at: vec3u, missing: u32) -> u32 {
    var nearest = 8u;
    for (var rest = missing; rest != 0u; rest &= rest - 1u) {
        let side = cell_in_box(firstTrailingBit(rest), vec3u(3u));
        let gaps = select(select(vec3u(0u), at, side == vec3u(0u)), 7u - at, side == vec3u(2u));
        nearest = min(nearest, max(gaps.x, max(gaps.y, gaps.z)));
    }
    return min(1u + nearest / 2u, 3u);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let each = fill.size.x * fill.size.y * fill.size.z;
    if n / each >= fill.boxes { return; }
    let home = boxes[n / each];
    let at = cell_in_box(n % each, fill.size);
    if any((home.xyz + at) % volume.stride != vec3u(0u)) { return; }
    let cell = (home.xyz + at) / volume.stride;
    let value = value_of(n * fill.components);
    for (var corner = 0u; corner < {{ 8 if dimensions == 3 else 4 }}u; corner++) {
        let back = cell_in_box(corner, vec3u(2u));
        let inside = cell % 8u + 8u * back;
        if any(inside > vec3u(8u)) { continue; }
        let brick = entry_at(fill.level, vec3i(cell / 8u) - vec3i(back)) & NO_BRICK;
        if brick == NO_BRICK { continue; }
        let word = word_of(brick, inside);
        if fill.channel == ALL {
            let mark = select(0u, cell_class(at, home.w), value == 0.0);
            for (var channel = 0u; channel < volume.channels; channel++) { cells[word + channel] = mark; }
        } else {
            cells[word + fill.channel] = (cells[word + fill.channel] & 3u) | ((bitcast<u32>(value) + 2u) & ~3u);
        }
    }
}
