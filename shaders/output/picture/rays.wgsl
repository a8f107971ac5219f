// The ray of each pixel, and its way through the bricks.
{% include "common/threads.wgsl" %}
{% include "output/picture/volume.wgsl" %}

// From a value to a place on a colour map.
{{ host_struct("Palette") }}

const CUT = 0u;
const ISOSURFACE = 1u;
const FOG = 2u;
const TUBES = 3u;
const BODIES = 4u;
const NOTHING = 5u;

{{ host_struct("Shot") }}

var<uniform> shot: Shot;
var<storage> ranges: array<vec2f>;

struct Ray {
    origin: vec3f,
    direction: vec3f,
}

fn along(ray: Ray, distance: f32) -> vec3f { return ray.origin + distance * ray.direction; }

// `at` counts pixels from the top left.
fn ray_through(at: vec2f) -> Ray {
    let aside = (at.x - 0.5 * f32(shot.width)) * shot.right + (0.5 * f32(shot.height) - at.y) * shot.up;
    {% if is_flat %}
    return Ray(shot.eye + aside, shot.forward);
    {% else %}
    return Ray(shot.eye, normalize(shot.forward + aside));
    {% endif %}
}

fn inverse_of(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-12), abs(direction) < vec3f(1e-12));
}

// Where a line enters and leaves a box.
fn span(origin: vec3f, inverse: vec3f, low: vec3f, high: vec3f) -> vec2f {
    let near = min((low - origin) * inverse, (high - origin) * inverse);
    let far = max((low - origin) * inverse, (high - origin) * inverse);
    return vec2f(max(near.x, max(near.y, near.z)), min(far.x, min(far.y, far.z)));
}

fn shown_span(ray: Ray) -> vec2f {
    let whole = span(ray.origin, inverse_of(ray.direction), shot.low, shot.high);
    return vec2f(max(whole.x, 0.0), whole.y);
}

// A part of a ray that stays in the same bricks.
struct Stretch {
    end: f32,
    // Of one channel in those bricks, and the size of their finest cells.
    range: vec2f,
    cell: f32,
}

fn stretch_from(seen: Ray, start: f32, limit: f32, channel: u32) -> Stretch {
    // A little way in, so that rounding never finds the brick that was just left.
    let nudge = 0.02 * cell_size(volume.levels - 1u) + 4e-6 * start;
    let reflection = reflection_at(along(seen, start + nudge));
    let ray = Ray(reflection.scale * seen.origin + reflection.shift, reflection.scale * seen.direction);
    let inverse = inverse_of(ray.direction);
    let to_mirror = span(ray.origin, inverse, volume.low_mirrors, volume.high_mirrors).y;
    var stretch = Stretch(min(limit, to_mirror), vec2f(3e38, -3e38), cell_size(0u));
    for (var level = 0u; level < volume.levels; level++) {
        let key = vec3i(place_on(level, along(ray, start + nudge))) / 8;
        let side = 8.0 * cell_size(level);
        let low = vec3f(key) * side + 0.5 / volume.shelves[level].scale;
        stretch.end = min(stretch.end, span(ray.origin, inverse, select(low, vec3f(-1.0), key == vec3i(0)), low + side).y);
        let entry = entry_at(level, key);
        if (entry & NO_BRICK) != NO_BRICK {
            let range = ranges[(entry & NO_BRICK) * volume.channels + channel];
            stretch.range = vec2f(min(stretch.range.x, range.x), max(stretch.range.y, range.y));
            stretch.cell = cell_size(level);
        }
        if entry < HAS_FINER { break; }
    }
    if sign_in(reflection, channel) < 0.0 { stretch.range = -stretch.range.yx; }
    stretch.end = max(stretch.end, start + nudge);
    return stretch;
}
