// The ray of each pixel, and its way through the bricks.
{% include "common/threads.wgsl" %}
{% include "output/picture/bricks.wgsl" %}

{{ host_struct("Palette") }}

const LEVEL_PALETTE = {{ rays.level_palette }}u;
const SOLID_PALETTE = {{ rays.solid_palette }}u;
const DIVERGING_PALETTE = {{ rays.diverging_palette }}u;

// The layers: SLICE, ISOSURFACE, VOLUME, STREAMLINES and BODIES.
{% for layer in rays.layers %}
const {{ layer|upper }} = {{ loop.index0 }}u;
{% endfor %}
const NOTHING = {{ rays.layers|length }}u;

{{ host_struct("RenderFrame") }}

var<uniform> frame: RenderFrame;
var<storage> ranges: array<vec2f>;

struct Ray {
    origin: vec3f,
    direction: vec3f,
}

fn point_on(ray: Ray, distance: f32) -> vec3f { return ray.origin + distance * ray.direction; }

// `at` counts pixels from the top left.
fn ray_through(at: vec2f) -> Ray {
    let aside = (at.x - 0.5 * f32(frame.width)) * frame.right + (0.5 * f32(frame.height) - at.y) * frame.up;
    {% if pass and pass.is_slice %}
    return Ray(frame.eye + aside, frame.forward);
    {% else %}
    return Ray(frame.eye, normalize(frame.forward + aside));
    {% endif %}
}

fn inverse_of(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-12), abs(direction) < vec3f(1e-12));
}

// The slab test: the distances at which a line enters and leaves a box.
fn intersect_box(origin: vec3f, inverse: vec3f, low: vec3f, high: vec3f) -> vec2f {
    let near = min((low - origin) * inverse, (high - origin) * inverse);
    let far = max((low - origin) * inverse, (high - origin) * inverse);
    return vec2f(max(near.x, max(near.y, near.z)), min(far.x, min(far.y, far.z)));
}

fn intersect_shown_box(ray: Ray) -> vec2f {
    let whole = intersect_box(ray.origin, inverse_of(ray.direction), frame.low, frame.high);
    return vec2f(max(whole.x, 0.0), whole.y);
}

// A part of a ray that stays in the same bricks.
struct RaySegment {
    end: f32,
    // The range of one channel in those bricks, and the size of their finest cells.
    range: vec2f,
    cell: f32,
}

fn segment_from(world_ray: Ray, start: f32, limit: f32, channel: u32) -> RaySegment {
    // A little way in, so that rounding never finds the brick that was just left.
    let nudge = 0.02 * cell_size(volume.levels - 1u) + 4e-6 * start;
    let reflection = reflection_at(point_on(world_ray, start + nudge));
    let ray = Ray(reflection.scale * world_ray.origin + reflection.shift, reflection.scale * world_ray.direction);
    let inverse = inverse_of(ray.direction);
    let to_mirror = intersect_box(ray.origin, inverse, volume.low_mirrors, volume.high_mirrors).y;
    var segment = RaySegment(min(limit, to_mirror), vec2f(3e38, -3e38), cell_size(0u));
    for (var level = 0u; level < volume.levels; level++) {
        let key = vec3i(position_on(level, point_on(ray, start + nudge))) / i32(BLOCK);
        let side = f32(BLOCK) * cell_size(level);
        let low = vec3f(key) * side + 0.5 / volume.brick_levels[level].scale;
        let in_brick = intersect_box(ray.origin, inverse, select(low, vec3f(-1.0), key == vec3i(0)), low + side);
        segment.end = min(segment.end, in_brick.y);
        let entry = entry_at(level, key);
        if (entry & NO_BRICK) != NO_BRICK {
            let range = ranges[(entry & NO_BRICK) * volume.channels + channel];
            segment.range = vec2f(min(segment.range.x, range.x), max(segment.range.y, range.y));
            segment.cell = cell_size(level);
        }
        if entry < HAS_FINER { break; }
    }
    if sign_in(reflection, channel) < 0.0 { segment.range = -segment.range.yx; }
    segment.end = max(segment.end, start + nudge);
    return segment;
}
