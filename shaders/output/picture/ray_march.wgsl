// Ray marching through a field: its isosurface, and its volume rendering.

fn intersect_isosurface(ray: Ray, least_distance: f32, nearest_hit: Hit) -> Hit {
    for (var start = least_distance; start < nearest_hit.distance; ) {
        let segment = segment_from(ray, start, nearest_hit.distance, frame.iso_channel);
        if segment.range.x < frame.iso_value && frame.iso_value < segment.range.y {
            let steps = ceil((segment.end - start) / (0.5 * segment.cell));
            let step = (segment.end - start) / steps;
            // How far the last point was above the value, or 0 if it had no fluid.
            var last = 0.0;
            for (var n = 0.0; n <= steps; n += 1.0) {
                let found = sample(point_on(ray, start + n * step), frame.iso_channel);
                let above = select(0.0, found.value - frame.iso_value, found.fluid > 0.5);
                if last != 0.0 && found.fluid > 0.5 && (above > 0.0) != (last > 0.0) {
                    let distance = start + step * (n - above / (above - last));
                    let normal = gradient_direction(point_on(ray, distance), 0.7 * cell_size(found.level));
                    return Hit(distance, ISOSURFACE, normal);
                }
                last = above;
            }
        }
        start = segment.end;
    }
    return nearest_hit;
}

// The gradient by central differences, scaled to a largest component of 1 whatever the field's unit.
fn gradient_direction(point: vec3f, reach: f32) -> vec3f {
    var slope = vec3f(0.0);
    for (var side = 0u; side < 6u; side++) {
        let offset = vec3f(vec3u(side / 2u) == vec3u(0u, 1u, 2u)) * (2.0 * f32(side % 2u) - 1.0);
        let found = sample(point + reach * offset, frame.iso_channel);
        slope += offset * select(0.0, found.value - frame.iso_value, found.fluid > 0.0);
    }
    return slope / max(max(abs(slope.x), abs(slope.y)), max(abs(slope.z), 1e-37));
}

// Below this density the volume is clear, so that rays skip the bricks with only weak values.
const LEAST_DENSITY = 0.05;

// From 0 to 1, and least in the middle of a map that is centred on zero.
fn density_of(value: f32) -> f32 {
    let fraction = normalized(VOLUME, value);
    return select(fraction, abs(2.0 * fraction - 1.0), frame.palettes[VOLUME].kind == DIVERGING_PALETTE);
}

// Emission and absorption, composited front to back over the colour `behind`.
// The extinction coefficient is opacity * density^2.
fn render_volume(ray: Ray, interval: vec2f, behind: vec3f) -> vec3f {
    var emitted = vec3f(0.0);
    var transmittance = 1.0;
    for (var start = interval.x; start < interval.y && transmittance > 0.01; ) {
        let segment = segment_from(ray, start, interval.y, frame.palettes[VOLUME].channel);
        if segment.range.x <= segment.range.y && max(density_of(segment.range.x), density_of(segment.range.y)) > LEAST_DENSITY {
            let steps = ceil((segment.end - start) / segment.cell);
            let step = (segment.end - start) / steps;
            for (var n = 0.5; n < steps; n += 1.0) {
                let found = sample(point_on(ray, start + n * step), frame.palettes[VOLUME].channel);
                let density = max(density_of(found.value) - LEAST_DENSITY, 0.0) * found.fluid;
                let absorbed = transmittance * (1.0 - exp(-frame.opacity * step * density * density));
                emitted += absorbed * color_of(VOLUME, found.value);
                transmittance -= absorbed;
            }
        }
        start = segment.end;
    }
    return emitted + transmittance * behind;
}
