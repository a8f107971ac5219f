// Puts a piece of a field into one channel of the bricks. The field `solid` comes first, and marks every channel.
{% set writes_bricks = true %}
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

const ALL = {{ bricks.all }}u;

{{ host_struct("BrickFill") }}

{{ host_struct("FilledBox") }}

var<uniform> fill: BrickFill;
var<storage> values: array<f32>;
var<storage> boxes: array<FilledBox>;

fn value_of(first: u32) -> f32 {
    if fill.component != ALL { return values[first + fill.component]; }
    let vector = vec3f(values[first], values[first + 1u], values[first + 2u]);
    if any(fill.along != vec3f(0.0)) { return dot(vector, fill.along); }
    var squares = dot(vector, vector);
    // Each entry off a tensor's diagonal stands for two.
    for (var n = 3u; n < fill.components; n++) { squares += 2.0 * values[first + n] * values[first + n]; }
    return sqrt(squares);
}

// The class of a fluid cell, from its distance to the nearest block that is `missing` round its own.
fn cell_class(at: vec3u, missing: u32) -> u32 {
    var nearest = BLOCK;
    for (var rest = missing; rest != 0u; rest &= rest - 1u) {
        let side = cell_in_box(firstTrailingBit(rest), vec3u(3u));
        let gaps = select(select(vec3u(0u), at, side == vec3u(0u)), BLOCK - 1u - at, side == vec3u(2u));
        nearest = min(nearest, max(gaps.x, max(gaps.y, gaps.z)));
    }
    return min(1u + nearest / 2u, 3u);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let box_cells = fill.size.x * fill.size.y * fill.size.z;
    if n / box_cells >= fill.boxes { return; }
    let this_box = boxes[n / box_cells];
    let at = cell_in_box(n % box_cells, fill.size);
    if any((this_box.origin + at) % volume.stride != vec3u(0u)) { return; }
    let cell = (this_box.origin + at) / volume.stride;
    let value = value_of(n * fill.components);
    // A cell on the low side of a brick is also in the last layer of the bricks before it.
    for (var corner = 0u; corner < {{ 8 if dimensions == 3 else 4 }}u; corner++) {
        let back = cell_in_box(corner, vec3u(2u));
        let inside = cell % BLOCK + BLOCK * back;
        if any(inside > vec3u(BLOCK)) { continue; }
        let brick = entry_at(fill.level, vec3i(cell / BLOCK) - vec3i(back)) & NO_BRICK;
        if brick == NO_BRICK { continue; }
        let word = word_of(brick, inside);
        if fill.channel == ALL {
            let class_bits = select(0u, cell_class(at, this_box.missing_neighbors), value == 0.0);
            for (var channel = 0u; channel < volume.channels; channel++) { cells[word + channel] = class_bits; }
        } else {
            let rounded = (bitcast<u32>(value) + 2u) & ~CLASS_BITS;
            cells[word + fill.channel] = (cells[word + fill.channel] & CLASS_BITS) | rounded;
        }
    }
}
