// The colour of each pixel, as the mean over a few rays through it.
{% include "output/picture/rays.wgsl" %}

// The side of the square of pixels that a workgroup traces.
const TILE = {{ rays.tile }}u;
const MAP_COLORS = {{ rays.map_colors }}u;

// The colour map of each layer.
var<storage> colors: array<u32>;
// Tile after tile: a colour for each pixel, or the two words of a `TrialSample`.
// A colour for each pixel; in a trial, the words of a `TrialSample`.
const TRIAL_WORDS = {{ rays.trial_words }}u;
var<storage, read_write> pixels: array<u32>;

struct Hit {
    distance: f32,
    layer: u32,
    // It has any length, and points to either side. A body's points to the side that it is seen from.
    normal: vec3f,
}

const BODY = vec3f({{ rays.body|join(", ") }}) / 255.0;
const INK = vec3f({{ rays.ink|join(", ") }}) / 255.0;

fn normalized(layer: u32, value: f32) -> f32 {
    return clamp((value - frame.palettes[layer].low) * frame.palettes[layer].per_unit, 0.0, 1.0);
}

fn color_of(layer: u32, value: f32) -> vec3f {
    let position = f32(MAP_COLORS - 1u) * normalized(layer, value);
    let below = MAP_COLORS * layer + min(u32(position), MAP_COLORS - 2u);
    let fraction = position - f32(below % MAP_COLORS);
    return mix(unpack4x8unorm(colors[below]).rgb, unpack4x8unorm(colors[below + 1u]).rgb, fraction);
}

fn shown_at(layer: u32, point: vec3f) -> FieldSample {
    let found = sample(point, frame.palettes[layer].channel);
    switch frame.palettes[layer].kind {
        case LEVEL_PALETTE: { return FieldSample(f32(found.level), found.fluid, found.level); }
        case SOLID_PALETTE: { return FieldSample(1.0 - found.fluid, 1.0, found.level); }
        default: { return found; }
    }
}

// `color` with the lines between cells on it, for pixels that are `pixel` wide there.
fn with_grid_lines(color: vec3f, point: vec3f, level: u32, pixel: f32) -> vec3f {
    if frame.grid_spacing == 0.0 { return color; }
    let side = frame.grid_spacing / volume.brick_levels[level].scale;
    let gaps = (point + 0.75 * pixel) / side;
    var is_on = any((fract(gaps) * side < vec3f(pixel)) & (abs(frame.normal) < vec3f(0.999)));
    // A level ends inside its outer blocks, so its edge needs a line of its own.
    for (var n = 0u; n < 2u && volume.levels > 1u; n++) {
        let step = pixel * normalize(select(frame.right, frame.up, n == 1u));
        let beside = sample(point + step, frame.palettes[SLICE].channel);
        is_on |= beside.fluid > 0.0 && beside.level != level;
    }
    return mix(color, select(INK, vec3f(1.0), color.g < 0.35), 0.45 * f32(is_on));
}

// A colour; or, for a frame with no samples, a value and its layer.
struct RaySample {
    color: vec3f,
    value: f32,
    layer: u32,
}

{% if pass.is_slice %}
// `color` with the line on which the channel `iso_channel` is `iso_value`, unless that is 0.
fn with_contour(color: vec3f, point: vec3f) -> vec3f {
    if frame.iso_value == 0.0 { return color; }
    var values = vec3f();
    for (var n = 0u; n < 3u; n++) {
        let found = sample(point + f32(n == 1u) * frame.right + f32(n == 2u) * frame.up, frame.iso_channel);
        if found.fluid <= 0.0 { return color; }
        values = select(values, vec3f(found.value), vec3u(n) == vec3u(0u, 1u, 2u));
    }
    let pixels = abs(values.x - frame.iso_value) / max(length(values.yz - values.x), 1e-9);
    return mix(mix(color, INK, 0.8 * saturate(2.3 - pixels)), vec3f(1.0), saturate(1.2 - pixels));
}

fn cast_ray(at: vec2f) -> RaySample {
    let point = ray_through(at).origin;
    if any(point < frame.low - 1e-3) || any(point > frame.high + 1e-3) { return RaySample(vec3f(1.0), 0.0, NOTHING); }
    let found = shown_at(SLICE, point);
    if found.fluid <= 0.0 { return RaySample(BODY, 0.0, NOTHING); }
    let color = with_grid_lines(color_of(SLICE, found.value), point, found.level, length(frame.up));
    return RaySample(with_contour(color, point), found.value, select(NOTHING, SLICE, found.fluid > 0.5));
}
{% else %}
{% include "output/picture/bvh.wgsl" %}
{% include "output/picture/ray_march.wgsl" %}

const SKY_TOP = vec3f({{ rays.sky_top|join(", ") }});
const SKY_BOTTOM = vec3f({{ rays.sky_bottom|join(", ") }});

// Blinn-Phong shading: ambient light, a key light over the viewer's left shoulder with its highlight, and a headlight.
fn shade(color: vec3f, normal: vec3f, direction: vec3f) -> vec3f {
    let facing = normalize(faceForward(normal, direction, normal) - 1e-6 * direction);
    let key = normalize(0.75 * normalize(frame.up) - 0.35 * normalize(frame.right) - 0.65 * frame.forward);
    let light = 0.2 + 0.62 * max(dot(facing, key), 0.0) + 0.3 * dot(facing, -direction);
    return color * light + 0.22 * pow(max(dot(facing, normalize(key - direction)), 1e-3), 40.0);
}

// Whether the ray passes an edge of the box that is shown, at `distance`.
fn is_on_edge(ray: Ray, distance: f32) -> bool {
    var is_on = false;
    let point = point_on(ray, distance);
    let corner = select(frame.high, frame.low, point - frame.low < frame.high - point) - ray.origin;
    {% for a in range(3) %}
    let across{{ a }} = cross(ray.direction, vec3f(vec3u({{ a }}u) == vec3u(0u, 1u, 2u)));
    is_on |= abs(dot(corner, across{{ a }})) < 0.5 * length(frame.up) * distance * length(across{{ a }})
        && length((point - ray.origin - corner) * vec3f(vec3u({{ a }}u) != vec3u(0u, 1u, 2u))) < 20.0 * length(frame.up) * distance;
    {% endfor %}
    return is_on;
}

// The unlit colour of the surface that the ray has hit. It is grey if it shows no field there.
fn surface_at(ray: Ray, hit: Hit) -> RaySample {
    // A body's field is read outside it, and further out if the grid has no fluid there.
    let outward = select(vec3f(0.0), frame.standoff * normalize(hit.normal), hit.layer == BODIES);
    for (var tries = 0.0; tries < {{ rays.standoff_tries }}.0 && frame.palettes[hit.layer].per_unit > 0.0; tries += 1.0) {
        let point = point_on(ray, hit.distance) + exp2(tries) * outward;
        let found = shown_at(hit.layer, point);
        if found.fluid > 0.0 {
            var color = color_of(hit.layer, found.value);
            if hit.layer == SLICE { color = with_grid_lines(color, point, found.level, length(frame.up) * hit.distance); }
            return RaySample(color, found.value, hit.layer);
        }
        if hit.layer != BODIES { break; }
    }
    return RaySample(vec3f(0.8, 0.8, 0.82), 0.0, NOTHING);
}

fn cast_ray(at: vec2f) -> RaySample {
    let ray = ray_through(at);
    let interval = intersect_shown_box(ray);
    var result = RaySample(mix(SKY_TOP, SKY_BOTTOM, at.y / f32(frame.height)) / 255.0, 0.0, NOTHING);
    if interval.x >= interval.y { return result; }
    var hit = intersect_bodies(ray, interval.x, Hit(interval.y, NOTHING, frame.normal));
    hit = intersect_tubes(ray, interval.x, hit);
    {% if pass.has_slice %}
    let to_slice = (frame.offset - dot(ray.origin, frame.normal)) / dot(ray.direction, frame.normal);
    if to_slice > interval.x - 1e-3 && to_slice < hit.distance + 1e-3 * f32(hit.layer == NOTHING) {
        hit = Hit(to_slice, SLICE, frame.normal);
    }
    {% endif %}
    {% if pass.has_isosurface %}
    hit = intersect_isosurface(ray, interval.x, hit);
    {% endif %}

    if hit.layer == NOTHING {
        if is_on_edge(ray, interval.y) { result.color += 0.22; }
    } else {
        result = surface_at(ray, hit);
        result.color = select(shade(result.color, hit.normal, ray.direction), result.color, hit.layer == SLICE);
    }
    {% if pass.has_volume %}
    if frame.samples > 0u { result.color = render_volume(ray, vec2f(interval.x, hit.distance), result.color); }
    {% endif %}
    if interval.x > 0.0 && is_on_edge(ray, interval.x) { result.color = mix(result.color, vec3f(0.6), 0.4); }
    return result;
}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    // A workgroup is a square of pixels, whose rays go much the same way.
    let tile = frame.first_tile + group_index(thread);
    let tiles = (frame.width + TILE - 1u) / TILE;
    let at = TILE * vec2u(tile % tiles, tile / tiles) + vec2u(thread.lane % TILE, thread.lane / TILE);
    if WORKGROUP * group_index(thread) >= arrayLength(&pixels) / select(1u, TRIAL_WORDS, frame.samples == 0u) { return; }
    if at.x >= frame.width || at.y >= frame.height { return; }
    let pixel = WORKGROUP * group_index(thread) + thread.lane;
    let side = max(frame.samples, 1u);
    var sum = vec3f(0.0);
    var result: RaySample;
    for (var n = 0u; n < side * side; n++) {
        // Rotated-grid supersampling: no two rays share a row or a column.
        let subpixel = vec2u(n % side * side + n / side, n / side * side + side - 1u - n % side);
        result = cast_ray(vec2f(at) + (vec2f(subpixel) + 0.5) / f32(side * side));
        sum += result.color;
    }
    if frame.samples == 0u {
        pixels[TRIAL_WORDS * pixel + {{ rays.trial_value }}u] = bitcast<u32>(result.value);
        pixels[TRIAL_WORDS * pixel + {{ rays.trial_layer }}u] = result.layer;
    } else {
        pixels[pixel] = pack4x8unorm(vec4f(sum / f32(side * side), 1.0));
    }
}
