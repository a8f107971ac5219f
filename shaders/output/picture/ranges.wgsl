// The least and the greatest value of each channel in each brick, for empty-space skipping.
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

var<storage, read_write> ranges: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= volume.bricks * volume.channels { return; }
    let first = word_of(n / volume.channels, vec3u(0u)) + n % volume.channels;
    var range = vec2f(3e38, -3e38);
    for (var cell = 0u; cell < BRICK_CELLS; cell++) {
        let word = cells[first + cell * volume.channels];
        let value = bitcast<f32>(word & ~CLASS_BITS);
        if (word & CLASS_BITS) != 0u { range = vec2f(min(range.x, value), max(range.y, value)); }
    }
    ranges[n] = range;
}
