// Rays against a field: the surface on which it has one value, and a fog that glows with it.

fn intersect_isosurface(ray: Ray, nearest: f32, nearest_hit: Hit) -> Hit {
    for (var start = nearest; start < nearest_hit.distance; ) {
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
                    return Hit(distance, ISOSURFACE, gradient_direction(point_on(ray, distance), 0.7 * cell_size(found.level)));
                }
                last = above;
            }
        }
        start = segment.end;
    }
    return nearest_hit;
}

// Its direction alone, whatever the field's unit.
fn gradient_direction(point: vec3f, reach: f32) -> vec3f {
    var slope = vec3f(0.0);
    for (var side = 0u; side < 6u; side++) {
        let way = vec3f(vec3u(side / 2u) == vec3u(0u, 1u, 2u)) * (2.0 * f32(side % 2u) - 1.0);
        let found = sample(point + reach * way, frame.iso_channel);
        slope += way * select(0.0, found.value - frame.iso_value, found.fluid > 0.0);
    }
    return slope / max(max(abs(slope.x), abs(slope.y)), max(abs(slope.z), 1e-37));
}

// From 0 to 1, and least in the middle of a map that is centred on zero.
fn density_of(value: f32) -> f32 {
    let share = normalized(VOLUME, value);
    return select(share, abs(2.0 * share - 1.0), frame.palettes[VOLUME].kind == 3u);
}

// `behind` as it is seen through the fog.
fn render_volume(ray: Ray, way: vec2f, behind: vec3f) -> vec3f {
    var glow = vec3f(0.0);
    var clear = 1.0;
    for (var start = way.x; start < way.y && clear > 0.01; ) {
        let segment = segment_from(ray, start, way.y, frame.palettes[VOLUME].channel);
        if segment.range.x <= segment.range.y && max(density_of(segment.range.x), density_of(segment.range.y)) > 0.05 {
            let steps = ceil((segment.end - start) / segment.cell);
            let step = (segment.end - start) / steps;
            for (var n = 0.5; n < steps; n += 1.0) {
                let found = sample(point_on(ray, start + n * step), frame.palettes[VOLUME].channel);
                let dense = max(density_of(found.value) - 0.05, 0.0) * found.fluid;
                let taken = clear * (1.0 - exp(-frame.opacity * step * dense * dense));
                glow += taken * color_of(VOLUME, found.value);
                clear -= taken;
            }
        }
        start = segment.end;
    }
    return glow + clear * behind;
}
