// The least and the greatest value of a channel along each ray, from which a picture chooses what to show.
{% include "output/picture/rays.wgsl" %}

var<storage, read_write> peaks: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let pixel = thread_index(thread);
    if pixel >= shot.width * shot.height { return; }
    let ray = ray_through(vec2f(vec2u(pixel % shot.width, pixel / shot.width)) + 0.5);
    let way = shown_span(ray);
    var range = vec2f(3e38, -3e38);
    for (var start = way.x; start < way.y; ) {
        let stretch = stretch_from(ray, start, way.y, shot.iso_channel);
        let is_new = stretch.range.x < range.x || stretch.range.y > range.y;
        // Counted, since far from the camera a cell is less than the rounding of a distance.
        for (var n = 0.0; is_new && n * stretch.cell < stretch.end - start; n += 1.0) {
            let found = sample(along(ray, start + n * stretch.cell), shot.iso_channel);
            if found.fluid > 0.9 { range = vec2f(min(range.x, found.value), max(range.y, found.value)); }
        }
        start = stretch.end;
    }
    peaks[pixel] = range;
}
