// The least and the greatest value of a channel along each ray, from which a picture chooses what to show.
{% include "output/picture/rays.wgsl" %}

{{ host_struct("RayExtremes") }}

var<storage, read_write> peaks: array<RayExtremes>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let pixel = thread_index(thread);
    if pixel >= frame.width * frame.height { return; }
    let ray = ray_through(vec2f(vec2u(pixel % frame.width, pixel / frame.width)) + 0.5);
    let interval = intersect_shown_box(ray);
    var range = vec2f(3e38, -3e38);
    for (var start = interval.x; start < interval.y; ) {
        let segment = segment_from(ray, start, interval.y, frame.iso_channel);
        let is_new = segment.range.x < range.x || segment.range.y > range.y;
        // The steps are counted, since far from the camera a cell is less than the rounding of a distance.
        for (var n = 0.0; is_new && n * segment.cell < segment.end - start; n += 1.0) {
            let found = sample(point_on(ray, start + n * segment.cell), frame.iso_channel);
            if found.fluid > 0.9 { range = vec2f(min(range.x, found.value), max(range.y, found.value)); }
        }
        start = segment.end;
    }
    peaks[pixel] = RayExtremes(range.x, range.y);
}
